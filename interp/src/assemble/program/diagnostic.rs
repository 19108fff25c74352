//! Errors and warnings, shown with the line that they are about.

use std::fmt;

/// The most characters of a line that are shown on each side of the fault.
const CONTEXT: usize = 100;

/// An error or a warning.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    /// If not, it is a warning.
    pub is_error: bool,
    /// The name of the file.
    pub file: String,
    /// The line, counted from 1.
    pub line: usize,
    /// The character, counted from 1.
    pub column: usize,
    /// What is wrong.
    pub message: String,
    /// The line itself, after a macro's arguments have been put in.
    pub text: String,
    /// Where the macro was called, if the line is in one.
    pub call: Option<String>,
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Diagnostic { file, line, column, message, .. } = self;
        let severity = if self.is_error { "error" } else { "warning" };
        f.write_str(&printable(&format!("{file}:{line}:{column}: {severity}: {message}")))?;
        if !self.text.is_empty() {
            let skipped = column.saturating_sub(CONTEXT);
            let shown = || self.text.chars().skip(skipped).take(2 * CONTEXT);
            let text = printable(&shown().collect::<String>());
            // Tabs stay tabs, so that the mark lines up however wide they are.
            let before = shown().take(column - 1 - skipped);
            let indent: String = before.map(|c| if c == '\t' { c } else { ' ' }).collect();
            write!(f, "\n{text}\n{indent}^")?;
        }
        self.call.iter().try_for_each(|call| write!(f, "\n{}", printable(call)))
    }
}

/// Source may hold anything, so nothing in it is left for a terminal to obey.
fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\t', "?")
}

/// What is wrong with a program.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ProgramError {
    /// Every error and warning, in the order of the source.
    pub diagnostics: Vec<Diagnostic>,
}

impl fmt::Display for ProgramError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.diagnostics.iter().try_for_each(|diagnostic| writeln!(f, "{diagnostic}"))?;
        match self.diagnostics.iter().filter(|diagnostic| diagnostic.is_error).count() {
            1 => write!(f, "1 error"),
            errors => write!(f, "{errors} errors"),
        }
    }
}

impl std::error::Error for ProgramError {}
