/* Big numbers with mini-gmp: bignum ROUNDS
 *
 * Each round takes a modular power and its inverse, and the square root of a factorial in decimal. */
#include "mini-gmp.h"
#include "rounds.h"

static void random_number(mpz_t number, int bits)
{
    mpz_set_ui(number, 1);
    for (; bits > 0; bits -= 16) {
        mpz_mul_2exp(number, number, 16);
        mpz_add_ui(number, number, random_below(1 << 16));
    }
}

static void checksum_number(const mpz_t number)
{
    char *digits = mpz_get_str(NULL, 10, number);
    checksum_text(digits);
    free(digits);
}

static void run_round(void)
{
    mpz_t base, exponent, modulus;
    mpz_init(base), mpz_init(exponent), mpz_init(modulus);
    random_number(base, 496), random_number(exponent, 512), random_number(modulus, 512);
    mpz_powm(base, base, exponent, modulus);
    checksum_number(base);
    if (mpz_invert(exponent, base, modulus))
        checksum_number(exponent);
    mpz_fac_ui(base, 600 + random_below(20));
    mpz_sqrt(base, base);
    checksum_number(base);
    mpz_clear(base), mpz_clear(exponent), mpz_clear(modulus);
}

int main(int argc, char **argv)
{
    return run_rounds(argc, argv, run_round);
}
