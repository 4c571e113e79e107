//! A model in each file format.

use std::{
    fs,
    path::{Path, PathBuf},
};

use itertools::Itertools;

use crate::model::{Linear, Model, Piece, Row, UNKNOWNS, Variable};

impl Model {
    pub fn write(&self, folder: &Path) -> PathBuf {
        let path = folder.join("model").with_extension(self.format);
        fs::write(&path, self.text()).unwrap();
        fs::write(path.with_extension("row"), self.rows.iter().map(|row| &row.name).join("\n")).unwrap();
        fs::write(path.with_extension("col"), (0..UNKNOWNS).map(|j| format!("x{j}")).join("\n")).unwrap();
        path
    }

    pub fn text(&self) -> String {
        let lines = match self.format {
            "ggn" => self.as_ggn(),
            "lp" => self.as_lp(),
            "mps" => self.as_mps(),
            _ => self.as_nl(),
        };
        lines.join("\n") + "\n"
    }

    fn sum(&self, linear: Linear) -> String {
        let times = if self.format == "ggn" { "*" } else { " " };
        let power = if self.is_cubed { "^3" } else { "" };
        let term = |(j, a): (usize, f64)| {
            format!("{} {:?}{times}x{j}{power}", if a < 0.0 { '-' } else { '+' }, a.abs())
        };
        entries(linear).map(term).join(" ").trim_start_matches("+ ").into()
    }

    fn constraint(&self, row: &Row) -> String {
        let piece = row.piece.map(|piece| match piece {
            Piece::Abs(a) => format!(" + abs({})", self.sum(a)),
            Piece::Max(a, b) => format!(" + max({}, {})", self.sum(a), self.sum(b)),
            Piece::If(a, edge, b, c) => {
                format!(" + if({} > {edge:?}, {}, {})", self.sum(a), self.sum(b), self.sum(c))
            }
        });
        let body = self.sum(row.linear) + &piece.unwrap_or_default();
        match row.range {
            (low, high) if low == high => format!("{body} = {low:?}"),
            (low, f64::INFINITY) => format!("{body} >= {low:?}"),
            (f64::NEG_INFINITY, high) => format!("{body} <= {high:?}"),
            (low, high) => format!("{low:?} <= {body} <= {high:?}"),
        }
    }

    fn as_ggn(&self) -> Vec<String> {
        let mut lines = Vec::new();
        for (j, &Variable { start, bounds: (low, high), is_free, cost }) in self.variables.iter().enumerate()
        {
            let cost = if cost == 1.0 { String::new() } else { format!(" cost {cost}") };
            lines.push(format!(
                "{} x{j} = {start} in [{low}, {high}]{cost}",
                if is_free { "free" } else { "var" }
            ));
        }
        lines.extend(self.has_group.then(|| "group pair: x0 x1".into()));
        for row in &self.rows {
            let label =
                row.soft_cost.map_or(row.name.clone(), |cost| format!("soft {} cost {cost}", row.name));
            let deviation = row.deviation.map(|deviation| format!(" sd {deviation}")).unwrap_or_default();
            lines.push(format!("{label}: {}{deviation}", self.constraint(row)));
        }
        lines
    }

    fn as_lp(&self) -> Vec<String> {
        let mut lines = vec!["Minimize\n x0 + x1 + x2\nSubject To".into()];
        lines.extend(self.rows.iter().map(|row| format!(" {}: {}", row.name, self.constraint(row))));
        lines.push("Bounds".into());
        for (j, Variable { bounds: (low, high), .. }) in self.variables.iter().enumerate() {
            lines.push(format!(" {low} <= x{j} <= {high}"));
        }
        lines.push("End".into());
        lines
    }

    fn as_mps(&self) -> Vec<String> {
        let mut lines = vec!["NAME test\nROWS\n N cost".into()];
        let kind = |(low, high): (f64, f64)| {
            if low == high {
                'E'
            } else if low.is_finite() {
                'G'
            } else {
                'L'
            }
        };
        lines.extend(self.rows.iter().map(|row| format!(" {} {}", kind(row.range), row.name)));
        lines.push("COLUMNS".into());
        for j in 0..UNKNOWNS {
            lines.push(format!(" x{j} cost 1"));
            let rows = self.rows.iter().filter(|row| row.linear[j] != 0.0);
            lines.extend(rows.map(|row| format!(" x{j} {} {:?}", row.name, row.linear[j])));
        }
        lines.push("RHS".into());
        for Row { name, range: (low, high), .. } in &self.rows {
            lines.push(format!(" rhs {name} {:?}", if low.is_finite() { low } else { high }));
        }
        lines.push("RANGES".into());
        for Row { name, range: (low, high), .. } in &self.rows {
            lines.extend((high - low).is_normal().then(|| format!(" range {name} {:.14e}", high - low)));
        }
        lines.push("BOUNDS".into());
        for (j, Variable { bounds: (low, high), .. }) in self.variables.iter().enumerate() {
            lines.push(if low.is_finite() {
                format!(" LO bound x{j} {low}")
            } else {
                format!(" MI bound x{j}")
            });
            lines.extend(high.is_finite().then(|| format!(" UP bound x{j} {high}")));
        }
        lines.push("ENDATA".into());
        lines
    }

    fn as_nl(&self) -> Vec<String> {
        let ends = |range: (f64, f64)| match range {
            (f64::NEG_INFINITY, f64::INFINITY) => "3".into(),
            (low, high) if low == high => format!("4 {low:?}"),
            (low, f64::INFINITY) => format!("2 {low:?}"),
            (f64::NEG_INFINITY, high) => format!("1 {high:?}"),
            (low, high) => format!("0 {low:?} {high:?}"),
        };
        let before =
            |end: usize| self.rows.iter().flat_map(|row| &row.linear[..end]).filter(|&&a| a != 0.0).count();
        let mut lines = vec![format!(
            "g3 1 1 0\n{UNKNOWNS} {} 0 0 0\n0 0\n0 0\n0 0 0\n0 0 0 1\n0 0 0 0 0\n{} 0\n0 0\n0 0 0 0 0",
            self.rows.len(),
            before(UNKNOWNS)
        )];
        lines.extend((0..self.rows.len()).map(|i| format!("C{i}\nn0")));
        lines.push(format!("x{UNKNOWNS}"));
        lines
            .extend(self.variables.iter().enumerate().map(|(j, variable)| format!("{j} {}", variable.start)));
        lines.push("r".into());
        lines.extend(self.rows.iter().map(|row| ends(row.range)));
        lines.push("b".into());
        lines.extend(self.variables.iter().map(|variable| ends(variable.bounds)));
        lines.push(format!("k{}", UNKNOWNS - 1));
        lines.extend((1..UNKNOWNS).map(|end| before(end).to_string()));
        for (i, row) in self.rows.iter().enumerate() {
            lines.push(format!("J{i} {}", entries(row.linear).count()));
            lines.extend(entries(row.linear).map(|(j, a)| format!("{j} {a:?}")));
        }
        lines
    }
}

fn entries(linear: Linear) -> impl Iterator<Item = (usize, f64)> {
    linear.into_iter().enumerate().filter(|&(_, a)| a != 0.0)
}
