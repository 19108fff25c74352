// A spreadsheet in C++, with containers, streams, virtual calls and exceptions: cxx-streams ROUNDS
#include <algorithm>
#include <iomanip>
#include <iostream>
#include <map>
#include <memory>
#include <set>
#include <sstream>
#include <stdexcept>
#include <unordered_map>
#include <vector>

#include "rounds.h"

struct Sheet;

struct Formula {
    virtual ~Formula() = default;
    virtual long long value(Sheet &sheet) const = 0;
};

struct Sheet {
    std::map<std::string, std::unique_ptr<Formula>> cells;
    std::unordered_map<std::string, long long> known;

    long long value(const std::string &name)
    {
        auto found = known.find(name);
        return found != known.end() ? found->second : known.emplace(name, cells.at(name)->value(*this)).first->second;
    }
};

struct Number : Formula {
    long long number;
    long long value(Sheet &) const override { return number; }
};

struct Reference : Formula {
    std::string name;
    long long value(Sheet &sheet) const override { return sheet.value(name); }
};

struct Operation : Formula {
    char sign;
    std::unique_ptr<Formula> left, right;
    long long value(Sheet &sheet) const override
    {
        long long a = left->value(sheet), b = right->value(sheet);
        if (sign == '/' && b == 0)
            throw std::domain_error("division by zero");
        return sign == '+' ? a + b : sign == '*' ? a * b % 1000003 : a / b;
    }
};

static std::unique_ptr<Formula> parse(std::istream &text)
{
    if (std::isdigit((text >> std::ws).peek())) {
        auto number = std::make_unique<Number>();
        text >> number->number;
        return number;
    }
    if (std::isalpha(text.peek())) {
        auto reference = std::make_unique<Reference>();
        text >> reference->name;
        return reference;
    }
    auto operation = std::make_unique<Operation>();
    text >> operation->sign;
    operation->left = parse(text);
    operation->right = parse(text);
    return operation;
}

static std::string cell_name(unsigned index)
{
    return char('A' + index % 20) + std::to_string(index / 20);
}

static void write_formula(std::ostream &text, unsigned cell, int depth)
{
    if (depth > 0) {
        text << "++**/"[random_below(5)] << ' ';
        write_formula(text, cell, depth - 1);
        write_formula(text, cell, random_below(depth));
    } else if (cell > 0 && random_below(6) == 0) {
        text << cell_name(random_below(cell)) << ' ';
    } else {
        text << random_below(500) << ' ';
    }
}

static void run_round()
{
    std::stringstream file;
    for (unsigned cell = 0; cell < 600; cell++) {
        write_formula(file << cell_name(cell) << ' ', cell, 3);
        file << '\n';
    }
    Sheet sheet;
    for (std::string name; file >> name;)
        sheet.cells[name] = parse(file);

    std::vector<std::pair<long long, std::string>> results;
    std::multiset<std::string> errors;
    for (const auto &cell : sheet.cells) {
        try {
            results.emplace_back(sheet.value(cell.first), cell.first);
        } catch (const std::logic_error &error) {
            errors.insert(error.what());
        }
    }
    std::stable_sort(results.rbegin(), results.rend());
    for (size_t place = 0; place < results.size(); place += 60)
        std::cout << std::setw(5) << results[place].second << std::setw(14) << std::scientific << results[place].first / 4.0 << '\n';
    std::cout << errors.size() << " errors" << std::endl;
}

int main(int argc, char **argv)
{
    return run_rounds(argc, argv, run_round);
}
