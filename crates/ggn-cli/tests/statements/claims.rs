//! Each statement of an answer, held against the oracle.

use dashu_int::ops::Abs;
use dashu_ratio::RBig;
use itertools::Itertools;
use serde_json::Value;

use crate::{
    model::{Model, UNKNOWNS},
    oracle::{Ends, Form, Inequality, Limit, combined, exact},
};

/// The χ² that is exceeded once in 1,000, for 1 to 6 degrees of freedom.
const CHI_SQUARE: [f64; 6] = [10.828, 13.817, 16.267, 18.467, 20.516, 22.458];
/// Measurements that are each within the first number of deviations surely fit, and beyond the second they do not.
const SURELY: f64 = 1.0;
const POSSIBLY: f64 = 4.74;
/// What rounding may come to, as a share of the numbers at hand.
const ROUNDING: f64 = 1e-12;

/// The false statement, if there is one.
pub type Outcome = Result<(), String>;

pub fn require(is_true: bool, statement: &str) -> Outcome {
    if is_true { Ok(()) } else { Err(statement.into()) }
}

/// Limits that may be relaxed together, and what that costs.
pub type Change = (Vec<Limit>, f64);

/// A model, with what a question lets give way.
pub struct Question<'a> {
    pub model: &'a Model,
    pub limits: Vec<Limit>,
    pub changes: Vec<Change>,
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn number(value: &Value) -> RBig {
    exact(value.as_f64().unwrap())
}

fn index(name: &str) -> usize {
    name[1..].parse().unwrap()
}

fn limit_of(entry: &Value) -> Limit {
    match entry["variable"].as_str() {
        Some(name) => Limit::Bounds(index(name)),
        None => Limit::Row(index(entry["label"].as_str().unwrap())),
    }
}

fn widened([low, high]: Ends, by: &RBig) -> Ends {
    [low.map(|low| low - by), high.map(|high| high + by)]
}

impl Question<'_> {
    /// With a measurement allowed so many `deviations`.
    fn ends(&self, limit: Limit, deviations: f64) -> Ends {
        let deviation = if let Limit::Row(i) = limit { self.model.rows[i].deviation } else { None };
        widened(self.model.ends(limit), &(exact(deviations) * exact(deviation.unwrap_or(0.0))))
    }

    fn without(&self, relaxed: &[Limit], deviations: f64) -> Vec<(Limit, Ends)> {
        let kept = self.limits.iter().filter(|limit| !relaxed.contains(limit));
        kept.map(|&limit| (limit, self.ends(limit, deviations))).collect()
    }

    pub fn is_surely_feasible(&self) -> bool {
        let all = self.changes.iter().flat_map(|(limits, _)| limits).copied().collect_vec();
        self.model.can_hold(&self.without(&all, SURELY), &[])
    }

    /// None unless changes allow all of them.
    fn cost(&self, relaxed: &[Limit]) -> Option<RBig> {
        let change = |limit: &Limit| self.changes.iter().position(|(limits, _)| limits.contains(limit));
        let made: Vec<usize> = relaxed.iter().map(change).collect::<Option<_>>()?;
        Some(made.into_iter().unique().fold(RBig::ZERO, |sum, k| sum + exact(self.changes[k].1)))
    }

    fn has_solution_below(&self, cost: &RBig) -> bool {
        let is_cheaper =
            |made: &Vec<&Change>| made.iter().fold(RBig::ZERO, |sum, change| sum + exact(change.1)) < *cost;
        self.changes.iter().powerset().filter(is_cheaper).any(|made| {
            let relaxed = made.iter().flat_map(|(limits, _)| limits).copied().collect_vec();
            self.model.can_hold(&self.without(&relaxed, SURELY), &[])
        })
    }

    /// The point meets all limits but the `relaxed` ones, and those can hold exactly.
    fn check_point(&self, answer: &Value, relaxed: &[Limit]) -> Result<Vec<f64>, String> {
        let x = (0..UNKNOWNS).map(|j| answer["x"][format!("x{j}")].as_f64().unwrap()).collect_vec();
        let mut chi_square = RBig::ZERO;
        let mut measurements = 0;
        for (limit, ends) in self.without(relaxed, 0.0) {
            let (value, size) = self.model.value(limit, &x);
            if let Limit::Row(i) = limit
                && let Some(deviation) = self.model.rows[i].deviation
            {
                chi_square += ((value - ends[0].as_ref().unwrap()) / exact(deviation)).sqr();
                measurements += 1;
                continue;
            }
            let rounding = if matches!(limit, Limit::Row(_)) { exact(ROUNDING) * size } else { RBig::ZERO };
            let [low, high] = widened(ends, &rounding);
            require(
                low.is_none_or(|low| low <= value) && high.is_none_or(|high| value <= high),
                "x meets each limit",
            )?;
        }
        let freedom = answer["degrees_of_freedom"].as_u64().map_or(measurements, |count| count as usize);
        require(freedom <= measurements && freedom + UNKNOWNS >= measurements, "the degrees of freedom")?;
        require(chi_square <= exact(CHI_SQUARE[freedom.max(1) - 1]), "the measurements fit")?;
        require(self.model.can_hold(&self.without(relaxed, POSSIBLY), &[]), "the changes give a solution")?;
        Ok(x)
    }

    /// Of `solve` or `repair`.
    pub fn check_answer(&self, answer: &Value) -> Outcome {
        let lower_bound = number(&answer["lower_bound"]);
        require(!self.has_solution_below(&lower_bound), "the lower bound")?;
        if answer["status"] != "converged" {
            return require(answer["proved"] == false || !self.is_surely_feasible(), "there is no solution");
        }
        let moved = list(&answer["moved"]).iter().map(|name| Limit::Start(index(name.as_str().unwrap())));
        let relaxed = moved.chain(list(&answer["broken"]).iter().map(limit_of)).collect_vec();
        let x = self.check_point(answer, &relaxed)?;
        let cost = self.cost(&relaxed).ok_or("only suspects are relaxed")?;
        require((&cost - number(&answer["cost"])).abs() < exact(ROUNDING), "the cost")?;
        require(answer["proved"] == false || !self.has_solution_below(&cost), "none is cheaper")?;
        require(answer["proved"] == (answer["stopped"] == "minimal"), "`minimal` means proved")?;

        for entry in list(&answer["broken"]) {
            let (value, size) = self.model.value(limit_of(entry), &x);
            let [amount, old, new] = ["amount", "limit", "new_limit"].map(|key| number(&entry[key]));
            let is_upper = amount > RBig::ZERO;
            let rounding = exact(ROUNDING) * (size + old.clone().abs());
            let end =
                self.model.ends(limit_of(entry))[usize::from(is_upper)].clone().ok_or("that end exists")?;
            require(!amount.is_zero() && (&value - &old - amount).abs() <= rounding, "the amount")?;
            require((old - end).abs() <= rounding, "the old limit")?;
            let room = if is_upper { new - &value } else { &value - new };
            require(room >= -exact(2e-16) * value.abs() && room <= rounding, "the new limit")?;
        }
        for broken in list(&answer["alternatives_broken"]) {
            let relaxed = list(broken).iter().map(limit_of).collect_vec();
            require(self.cost(&relaxed) == Some(cost.clone()), "an alternative's cost")?;
            require(self.holds_with_new_limits(list(broken)), "an alternative's amounts")?;
        }
        for names in list(&answer["alternatives"]).iter().filter(|_| answer["alternatives_broken"].is_null())
        {
            let limits = |name: &Value| match name.as_str().unwrap() {
                "pair" => vec![Limit::Start(0), Limit::Start(1)],
                name if name.starts_with('x') => vec![Limit::Start(index(name))],
                name => vec![Limit::Row(index(name))],
            };
            let relaxed = list(names).iter().flat_map(limits).collect_vec();
            require(self.cost(&relaxed) == Some(cost.clone()), "an alternative's cost")?;
            require(self.model.can_hold(&self.without(&relaxed, POSSIBLY), &[]), "an alternative")?;
        }
        Ok(())
    }

    fn holds_with_new_limits(&self, broken: &[Value]) -> bool {
        let mut limits = self.without(&[], POSSIBLY);
        for entry in broken {
            let amount = number(&entry["amount"]);
            let side = usize::from(amount > RBig::ZERO);
            let (_, ends) = limits.iter_mut().find(|(limit, _)| *limit == limit_of(entry)).unwrap();
            let rounding = exact(1e-9) * (amount.clone().abs() + number(&entry["limit"]).abs());
            ends[side] = widened([(); 2].map(|()| ends[side].as_ref().map(|end| end + &amount)), &rounding)
                [side]
                .clone();
        }
        self.model.can_hold(&limits, &[])
    }

    /// In a linear model, no point that relaxes the same limits has a smaller sum of amounts.
    pub fn check_sum_is_least(&self, broken: &Value) -> Outcome {
        let relaxed = list(broken).iter().map(limit_of).dedup().collect_vec();
        if !(1..=3).contains(&relaxed.len()) {
            return Ok(());
        }
        let sum = list(broken).iter().fold(RBig::ZERO, |sum, entry| sum + number(&entry["amount"]).abs());
        let scale = list(broken)
            .iter()
            .fold(sum.clone(), |sum, entry| sum + exact(1e-6) * number(&entry["limit"]).abs());
        let less = sum - exact(1e-6) * scale;
        // The sum is below that if it is so whichever ends are taken to be passed.
        let ends = relaxed.iter().flat_map(|&limit| {
            let signed = self.model.ends(limit).into_iter().zip([RBig::NEG_ONE, RBig::ONE]);
            signed.filter_map(move |(end, sign)| Some((self.model.forms(limit).remove(0).0, sign, end?)))
        });
        let inequality = |passed: Vec<(Form, RBig, RBig)>| {
            let mut total = Inequality { form: Form::default(), bound: less.clone(), is_strict: false };
            for (form, sign, end) in passed {
                total.form = combined(&total.form, &sign, &form);
                total.bound += sign * end;
            }
            total
        };
        let further = ends.powerset().map(inequality).collect_vec();
        require(!self.model.can_hold(&self.without(&relaxed, 0.0), &further), "the sum of amounts is least")
    }

    pub fn check_explanation(&self, answer: &Value) -> Outcome {
        if answer["feasible"] == true {
            let soft = self.changes.iter().flat_map(|(limits, _)| limits).copied().collect_vec();
            // The soft measurements that it keeps add to its degrees of freedom.
            let has_soft_measurements =
                self.model.rows.iter().any(|row| row.soft_cost.and(row.deviation).is_some());
            if has_soft_measurements {
                return require(
                    self.model.can_hold(&self.without(&soft, POSSIBLY), &[]),
                    "the model is feasible",
                );
            }
            return self.check_point(answer, &soft).map(drop);
        }
        require((answer["status"] == "infeasible") == answer["proved"], "`infeasible` means proved")?;
        if answer["proved"] == false {
            return require(
                answer["irreducible"] == false && answer["reason"].is_null(),
                "no proof, no claim",
            );
        }
        let member = |entry: &Value| {
            let [low, high] = self.ends(limit_of(entry), SURELY);
            (
                limit_of(entry),
                [low.filter(|_| entry["side"] != "upper"), high.filter(|_| entry["side"] != "lower")],
            )
        };
        let members = list(&answer["conflict"]).iter().map(member).collect_vec();
        require(members.iter().all(|&(limit, _)| self.cost(&[limit]).is_none()), "no member is soft")?;
        require(!self.model.can_hold(&members, &[]), "the conflict")?;
        let others = |out: Limit| {
            let kept = members.iter().filter(|&&(limit, _)| limit != out);
            kept.map(|&(limit, _)| (limit, self.ends(limit, POSSIBLY))).collect_vec()
        };
        let is_irreducible = members.iter().all(|&(out, _)| self.model.can_hold(&others(out), &[]));
        require(answer["irreducible"] == false || is_irreducible, "the conflict is irreducible")?;

        let can_hold_missing = |limits: Vec<(Limit, Ends)>, miss: RBig| {
            let allowed = |(limit, ends)| {
                (limit, if matches!(limit, Limit::Row(_)) { widened(ends, &miss) } else { ends })
            };
            self.model.can_hold(&limits.into_iter().map(allowed).collect_vec(), &[])
        };
        if let Some(miss) = answer["least_miss"].as_f64() {
            let whole = members.iter().map(|&(limit, _)| (limit, self.ends(limit, SURELY))).collect();
            require(miss > 0.0 && !can_hold_missing(whole, exact(miss * (1.0 - 1e-15))), "the least miss")?;
        }
        if answer["within_usual_tolerance"] == true {
            let soft = self.changes.iter().flat_map(|(limits, _)| limits).copied().collect_vec();
            require(
                can_hold_missing(self.without(&soft, POSSIBLY), exact(1.0001e-6)),
                "the usual tolerance",
            )?;
        }
        let Some((_, reason)) = answer["reason"].as_str().and_then(|reason| reason.split_once(" is at "))
        else {
            return Ok(());
        };
        let words = reason.split([' ', ',']).collect_vec();
        let reach = exact(words[1].parse().unwrap());
        let row = Limit::Row(index(words[4]));
        let [below, above] =
            widened([Some(reach.clone()), Some(reach.clone())], &(exact(1e-11) * reach.abs() + exact(1e-13)));
        let beyond = if words[0] == "most" { [above, None] } else { [None, below] };
        require(!self.model.can_hold(&[others(row), vec![(row, beyond)]].concat(), &[]), "the reason")
    }
}
