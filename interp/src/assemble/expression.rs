//! Numbers, names and the operators between them, all modulo 2^32.

use super::syntax::{Parser, is_name_byte, register_named};
use super::{AssembleError, Dialect, fail};
use crate::instruction::Size;

/// How deep parentheses and signs may nest.
const MAX_DEPTH: u8 = 64;

/// A number, with the size that was written after it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Value {
    pub number: i32,
    pub size: Option<Size>,
    /// Whether it depends on a name that is defined further on.
    pub forward: bool,
    /// The section, if it is a label plus or minus a constant.
    pub section: Option<u8>,
}

impl Value {
    pub fn of(number: u32) -> Value {
        Value { number: number as i32, ..Value::default() }
    }

    /// The number, if it may decide the form of an instruction.
    pub fn known(self) -> Option<i32> {
        (!self.forward && self.size.is_none()).then_some(self.number)
    }
}

/// What a name stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meaning {
    Value(Value),
    /// EQUR's register, from 0 (D0) to 15 (A7).
    Register(u8),
    /// REG's list, with D0 in bit 0.
    List(u16),
}

/// What an expression can refer to.
pub trait Scope {
    /// The value of `*`.
    fn here(&self) -> Value;
    /// `name` is in lower case.
    fn meaning(&self, name: &str) -> Option<Meaning>;
}

/// An address, and no names.
pub struct Nameless(pub u32);

impl Scope for Nameless {
    fn here(&self) -> Value {
        Value::of(self.0)
    }

    fn meaning(&self, _: &str) -> Option<Meaning> {
        None
    }
}

/// The binary operators and their precedence. Each comes before any that it starts with.
#[rustfmt::skip]
const OPERATORS: [(&str, u8); 20] = [
    ("<<", 5), (">>", 5),
    ("<=", 1), (">=", 1), ("<>", 1), ("!=", 1), ("==", 1), ("<", 1), (">", 1), ("=", 1),
    ("&", 4), ("!", 4), ("|", 4), ("^", 4),
    ("*", 3), ("/", 3), ("\\", 3), ("%", 3),
    ("+", 2), ("-", 2),
];

impl Parser<'_> {
    pub fn expression(&mut self) -> Result<Value, AssembleError> {
        self.binary(1)
    }

    fn binary(&mut self, lowest: u8) -> Result<Value, AssembleError> {
        let mut left = self.term()?;
        while let Some((column, operator, level)) = self.attempt(|parser| parser.operator(lowest)) {
            let right = self.binary(level + 1)?;
            let Some(number) = apply(operator, left.number, right.number) else {
                return fail(column, "division by zero");
            };
            let section = match (operator, left.section, right.section) {
                ("+" | "-", section, None) | ("+", None, section) => section,
                _ => None,
            };
            left = Value { number, size: None, forward: left.forward || right.forward, section };
        }
        Ok(left)
    }

    /// Spaces end an expression, except inside parentheses.
    fn operator(&mut self, lowest: u8) -> Option<(usize, &'static str, u8)> {
        if self.brackets > 0 {
            self.skip_spaces();
        }
        let (column, rest) = (self.at, self.rest());
        let (operator, level) =
            OPERATORS.into_iter().find(|(operator, _)| rest.starts_with(operator.as_bytes()))?;
        self.at += operator.len();
        self.skip_spaces_if(self.brackets > 0);
        (level >= lowest).then_some((column, operator, level))
    }

    pub fn term(&mut self) -> Result<Value, AssembleError> {
        let (column, first) = (self.at, self.peek());
        match first {
            b'(' | b'+' | b'-' | b'~' if self.depth == MAX_DEPTH => {
                fail(column, format!("the expression nests more than {MAX_DEPTH} deep"))
            }
            b'(' | b'+' | b'-' | b'~' => {
                (self.at, self.depth) = (self.at + 1, self.depth + 1);
                let value = if first == b'(' { self.enclosed()? } else { self.term()? };
                self.depth -= 1;
                Ok(match first {
                    b'-' => Value { number: value.number.wrapping_neg(), section: None, ..value },
                    b'~' => Value { number: !value.number, section: None, ..value },
                    _ => value,
                })
            }
            b'*' => {
                self.at += 1;
                Ok(self.scope.here())
            }
            b'\'' | b'"' => self.characters(),
            _ => match self.attempt(Parser::symbol) {
                Some(name) => self.named(column, &name),
                None => self.number(),
            },
        }
    }

    fn enclosed(&mut self) -> Result<Value, AssembleError> {
        self.brackets += 1;
        self.skip_spaces();
        let value = self.expression()?;
        self.skip_spaces();
        self.brackets -= 1;
        self.expect(b')').map(|()| value)
    }

    fn named(&self, column: usize, name: &str) -> Result<Value, AssembleError> {
        let written = String::from_utf8_lossy(&self.text[column..self.at]);
        let is_register = register_named(name).is_some() || name == "pc";
        match self.scope.meaning(name) {
            Some(Meaning::Value(value)) if !is_register => Ok(value),
            None if !is_register => fail(
                column,
                if name.bytes().all(|byte| byte.is_ascii_hexdigit()) {
                    format!("{written} is not defined (a hexadecimal number starts with $)")
                } else if name.starts_with('.') {
                    format!("{written} is not defined between the nearest labels without a dot")
                } else {
                    format!("{written} is not defined")
                },
            ),
            _ => fail(column, format!("expected a number, but {written} is a register")),
        }
    }

    fn characters(&mut self) -> Result<Value, AssembleError> {
        let column = self.at;
        let Some(mut text) = self.quoted() else { return fail(column, "a quote is missing") };
        let width = if self.dialect.is_for_files() && text.len() == 3 { 4 } else { 0 };
        text.resize(text.len().max(self.text_width).max(width), 0);
        if text.len() > 4 && self.dialect == Dialect::Easy68k {
            self.doubt = Some((column, "only the last four characters fit in a number"));
        } else if !(1..=4).contains(&text.len()) {
            return fail(column, "a number holds from 1 to 4 characters");
        }
        Ok(Value::of(text.iter().fold(0, |value, &byte| value << 8 | u32::from(byte))))
    }

    fn number(&mut self) -> Result<Value, AssembleError> {
        let column = self.at;
        let prefixes = [("$", 16), ("0x", 16), ("0X", 16), ("&", 10), ("@", 8), ("%", 2), ("", 10)];
        let starts = |(prefix, _): &(&str, u32)| self.rest().starts_with(prefix.as_bytes());
        let (prefix, radix) = prefixes.into_iter().find(starts).unwrap_or(("", 10));
        self.at += prefix.len();
        let digits = self.word();
        if digits.is_empty() {
            return self.expected("a number or a name");
        }
        if let Some(bad) = digits.find(|digit: char| !digit.is_digit(radix)) {
            let hint = if prefix.is_empty() { " (a hexadecimal number starts with $)" } else { "" };
            let message = format!("expected a digit of base {radix}{hint}");
            return fail(column + prefix.len() + bad, message);
        }
        match (u32::from_str_radix(&digits, radix), u128::from_str_radix(&digits, radix)) {
            (Ok(number), _) => Ok(Value::of(number)),
            (_, Ok(wide)) if self.dialect == Dialect::Easy68k => {
                self.doubt = Some((column, "only the low 32 bits of this number are kept"));
                Ok(Value::of(wide as u32))
            }
            _ => fail(column, "the number needs more than 32 bits"),
        }
    }

    /// A name in lower case: `name`, or the local `.name` or `1$`.
    pub fn symbol(&mut self) -> Option<String> {
        let rest = self.rest();
        let run =
            |from: usize| from + rest[from..].iter().take_while(|b| is_name_byte(**b)).count();
        let digits = rest.iter().take_while(|byte| byte.is_ascii_digit()).count();
        let mut end = match rest {
            [b'.', next, ..] if is_name_byte(*next) => run(1),
            [first, ..] if first.is_ascii_alphabetic() || *first == b'_' => run(0),
            _ if digits > 0 && rest.get(digits) == Some(&b'$') => digits + 1,
            _ => return None,
        };
        // A dot is part of the name, unless one letter follows it, which is a size.
        while rest.get(end) == Some(&b'.') && run(end + 1) > end + 2 {
            end = run(end + 1);
        }
        self.at += end;
        Some(rest[..end].iter().map(|byte| char::from(byte.to_ascii_lowercase())).collect())
    }

    /// Text in single or double quotes, in which two quotes stand for one.
    pub fn quoted(&mut self) -> Option<Vec<u8>> {
        let quote = [b'\'', b'"'].into_iter().find(|&quote| self.take(quote))?;
        let mut text = Vec::new();
        loop {
            let byte = *self.text.get(self.at)?;
            self.at += 1;
            if byte == quote && !self.take(quote) {
                return Some(text);
            }
            text.push(byte);
        }
    }
}

/// A comparison gives -1 if it holds. `None` is a division by zero.
fn apply(operator: &str, left: i32, right: i32) -> Option<i32> {
    Some(match operator {
        "+" => left.wrapping_add(right),
        "-" => left.wrapping_sub(right),
        "*" => left.wrapping_mul(right),
        "/" | "\\" | "%" if right == 0 => return None,
        "/" => left.wrapping_div(right),
        "\\" | "%" => left.wrapping_rem(right),
        "&" => left & right,
        "!" | "|" => left | right,
        "^" => left ^ right,
        "<<" => left.unbounded_shl(right as u32),
        ">>" => (left as u32).unbounded_shr(right as u32) as i32,
        "<" => -i32::from(left < right),
        ">" => -i32::from(left > right),
        "<=" => -i32::from(left <= right),
        ">=" => -i32::from(left >= right),
        "<>" | "!=" => -i32::from(left != right),
        _ => -i32::from(left == right),
    })
}
