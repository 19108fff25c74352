// Reads a made-up server log with <regex> and streams: cxx-regex ROUNDS
#include <iomanip>
#include <iostream>
#include <map>
#include <regex>
#include <sstream>

#include "rounds.h"

static std::string write_log()
{
    static const char *const methods[] = {"GET", "POST", "PUT"}, *const folders[] = {"api/v2", "img", "docs/cpu"};
    static const int statuses[] = {200, 200, 200, 304, 404, 500};
    std::ostringstream log;
    for (int line = 0; line < 150; line++) {
        log << "192.0.2." << random_below(12) << " [" << std::setfill('0') << std::setw(2) << line / 60 << ':'
            << std::setw(2) << line % 60 << "] \"" << RANDOM_OF(methods) << " /" << RANDOM_OF(folders) << '/'
            << std::hex << random_below(4096) << std::dec << "?page=" << random_below(9) << "\" "
            << RANDOM_OF(statuses) << ' ' << random_below(8000) / 8.0 << "ms\n";
    }
    return log.str();
}

static void run_round()
{
    const std::regex entry(R"re((\d+(?:\.\d+){3}) \[(\d\d):(\d\d)\] "([A-Z]+) (/[^"?]*)(\?[^"]*)?" (\d{3}) ([\d.]+)ms)re");
    const std::regex name("/[[:xdigit:]]+$", std::regex::extended | std::regex::icase), segment(R"([^/]+)");
    std::map<std::string, double> times;
    std::istringstream log(write_log());
    for (std::string line; std::getline(log, line);) {
        std::smatch fields;
        require(std::regex_match(line, fields, entry), "every line is an entry");
        const std::string route = std::regex_replace(fields.str(5), name, "/*");
        double milliseconds;
        std::istringstream(fields[8]) >> milliseconds;
        times[fields.str(4) + ' ' + route] += milliseconds;
        checksum_add(std::distance(std::sregex_iterator(route.begin(), route.end(), segment), {}) * std::stoi(fields[7]));
    }
    for (const auto &[route, time] : times)
        std::cout << std::left << std::setw(20) << route << std::fixed << std::setprecision(3) << time << std::endl;
}

int main(int argc, char **argv)
{
    return run_rounds(argc, argv, run_round);
}
