//! Results against their targets.

/// A bound on a figure.
#[derive(Clone, Copy)]
pub enum Goal {
    /// Lower is better.
    AtMost(f64),
    /// Higher is better.
    AtLeast(f64),
}

/// A target and what was measured.
pub struct Verdict {
    /// What the figure is.
    pub case: String,
    /// The target.
    pub goal: Goal,
    /// The figure.
    pub result: f64,
    /// What follows the figure's digits.
    pub unit: &'static str,
    /// What it was made of.
    pub detail: String,
}

impl Verdict {
    /// The ratio of two times in seconds.
    pub fn of_times(case: &str, goal: Goal, above: f64, below: f64) -> Self {
        let detail = format!("{:.1} ms / {:.1} ms", above * 1e3, below * 1e3);
        Self { case: case.to_owned(), goal, result: above / below, unit: "x", detail }
    }

    /// The worst of some workloads' ratios.
    pub fn of_worst(case: &str, goal: Goal, ratios: &[(&str, f64)]) -> Option<Self> {
        let badness = |ratio: f64| if matches!(goal, Goal::AtMost(_)) { ratio } else { -ratio };
        let &(name, result) = ratios.iter().max_by(|a, b| badness(a.1).total_cmp(&badness(b.1)))?;
        Some(Self { case: case.to_owned(), goal, result, unit: "x", detail: name.to_owned() })
    }

    /// The geometric mean of some workloads' ratios, with the worst of them beside it.
    pub fn of_mean(case: &str, goal: Goal, ratios: &[(&str, f64)]) -> Option<Self> {
        let worst = Self::of_worst(case, goal, ratios)?;
        let result =
            (ratios.iter().map(|(_, ratio)| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp();
        let detail =
            format!("mean of {}; worst {:.2}x, {}", ratios.len(), worst.result, worst.detail);
        Some(Self { result, detail, ..worst })
    }

    /// Whether the figure is within its bound.
    pub fn is_met(&self) -> bool {
        match self.goal {
            Goal::AtMost(bound) => self.result <= bound,
            Goal::AtLeast(bound) => self.result >= bound,
        }
    }
}

/// A Markdown table.
pub fn table(verdicts: &[Verdict]) -> String {
    let width = verdicts.iter().map(|verdict| verdict.case.len()).max().unwrap_or(0);
    let mut text =
        format!("| {:width$} | {:>15} | {:>10} | Met | Detail |\n", "Case", "Target", "Result");
    text += &format!("|-{:-<width$}-|-{:->15}:|-{:->10}:|-----|--------|\n", "", "", "");
    for verdict @ Verdict { case, goal, result, unit, detail } in verdicts {
        let goal = match goal {
            Goal::AtMost(bound) => format!("at most {bound}{unit}"),
            Goal::AtLeast(bound) => format!("at least {bound}{unit}"),
        };
        let (result, met) =
            (format!("{result:.2}{unit}"), if verdict.is_met() { "yes" } else { "NO" });
        text += &format!("| {case:width$} | {goal:>15} | {result:>10} | {met:3} | {detail} |\n");
    }
    text
}
