//! Where a panel has values, and the order of elimination that follows from it.

use std::collections::BTreeMap;
use std::ops::Range;

use faer::MatRef;

use super::{Gap, Shape};
use crate::numeric::dense::column;
use crate::numeric::{simd, threads};
use crate::{Error, Result};

/// Limits on the side of the front, and on the numbers in the stored factor.
const MAX_FRONT: usize = 4_000;
const MAX_STORED: usize = 1_000_000_000;

/// Periods in which the same series have a *regular* value: one that is present and, if the noise
/// is persistent, follows another directly.
#[derive(Default)]
pub struct Segment {
    pub periods: Range<usize>,
    /// The series that become regular at its start, and those that cease to be.
    pub entering: Vec<usize>,
    pub leaving: Vec<usize>,
}

/// Values in one period that are linked across a gap to the same earlier period, or to none.
pub struct Bridge {
    pub period: usize,
    pub previous: Option<usize>,
    pub series: Vec<usize>,
}

impl Bridge {
    pub fn gap(&self) -> Gap {
        self.previous.map_or(Gap::First(self.period), |previous| Gap::After(self.period - previous))
    }
}

/// One series' values.
#[derive(Default)]
pub struct Coverage {
    /// Its unbroken runs of periods.
    pub runs: Vec<Range<usize>>,
    /// The runs of segments in which it is regular.
    pub segments: Vec<Range<usize>>,
    pub bridges: Vec<usize>,
}

pub struct Pattern {
    pub series: Vec<Coverage>,
    pub segments: Vec<Segment>,
    /// In order of their periods.
    pub bridges: Vec<Bridge>,
}

impl Pattern {
    pub fn new(values: MatRef<'_, f64>, persistent: bool) -> Result<Self> {
        let (periods, width) = values.shape();
        let mut series = threads::map(0..width, periods * width, |i| {
            Ok(Coverage { runs: runs(column(values, i)), ..Coverage::default() })
        })?;
        let regular = |run: &Range<usize>| {
            Some(run.start + usize::from(persistent)..run.end).filter(|run| !run.is_empty())
        };

        let mut cuts = vec![0, periods];
        cuts.extend(
            series
                .iter()
                .flat_map(|one| &one.runs)
                .filter_map(regular)
                .flat_map(|run| [run.start, run.end]),
        );
        cuts.sort_unstable();
        cuts.dedup();
        let mut segments: Vec<Segment> = cuts
            .windows(2)
            .map(|cut| Segment { periods: cut[0]..cut[1], ..Segment::default() })
            .collect();

        let mut linked = BTreeMap::<_, Vec<usize>>::new();
        for (i, one) in series.iter_mut().enumerate() {
            let mut previous = None;
            for run in &one.runs {
                if persistent {
                    linked.entry((run.start, previous)).or_default().push(i);
                    previous = Some(run.end - 1);
                }
                let Some(run) = regular(run) else { continue };
                let [first, after] =
                    [run.start, run.end].map(|t| cuts.partition_point(|&cut| cut < t));
                segments[first].entering.push(i);
                if let Some(segment) = segments.get_mut(after) {
                    segment.leaving.push(i);
                }
                one.segments.push(first..after);
            }
        }
        let bridges: Vec<Bridge> = linked
            .into_iter()
            .map(|((period, previous), series)| Bridge { period, previous, series })
            .collect();
        for (b, bridge) in bridges.iter().enumerate() {
            bridge.series.iter().for_each(|&i| series[i].bridges.push(b));
        }
        Ok(Self { series, segments, bridges })
    }
}

fn runs(values: &[f64]) -> Vec<Range<usize>> {
    let mut runs = Vec::new();
    // A sum finds out far sooner than a search that a series has no gap.
    if !simd::sum(values).is_nan() {
        runs.push(0..values.len());
        return runs;
    }
    let mut start = 0;
    for stretch in values.chunk_by(|a, b| a.is_nan() == b.is_nan()) {
        if !stretch[0].is_nan() {
            runs.push(start..start + stretch.len());
        }
        start += stretch.len();
    }
    runs
}

/// The elimination of one period from the front. Positions count numbers, not periods.
pub struct Pivot {
    pub period: usize,
    pub position: usize,
    /// The size of the front without it.
    pub rest: usize,
}

/// What happens in one period, once it has joined the front as its last block.
pub struct Step {
    pub size: usize,
    pub bridges: Range<usize>,
    pub pivots: Range<usize>,
    /// Whether it adds the same terms to the same front as the period before, and pivots alike.
    pub repeats: bool,
}

/// Each period stays in the front for as long as a later term refers to it.
pub struct Schedule {
    pub steps: Vec<Step>,
    pub pivots: Vec<Pivot>,
    /// For each bridge, the position in the front of its earlier period.
    pub anchors: Vec<Option<usize>>,
    /// How many periods back the terms of every period reach.
    pub reach: usize,
    pub widest: usize,
}

impl Schedule {
    pub fn new(pattern: &Pattern, periods: usize, shape: Shape) -> Result<Self> {
        let m = shape.factors;
        let reach = shape.order.max(usize::from(shape.persistent));
        let mut last_use: Vec<usize> = (0..periods).map(|t| (t + reach).min(periods - 1)).collect();
        for bridge in &pattern.bridges {
            if let Some(previous) = bridge.previous {
                last_use[previous] = last_use[previous].max(bridge.period);
            }
        }
        let (mut steps, mut pivots, mut anchors) = (Vec::new(), Vec::<Pivot>::new(), Vec::new());
        let mut front = Vec::new();
        let mut cuts = pattern.segments.iter().map(|segment| segment.periods.end).peekable();
        for t in 0..periods {
            front.push(t);
            let (size, first_bridge, first_pivot) = (front.len() * m, anchors.len(), pivots.len());
            for bridge in
                pattern.bridges[first_bridge..].iter().take_while(|bridge| bridge.period == t)
            {
                anchors.push(
                    bridge.previous.map(|previous| m * front.partition_point(|&s| s < previous)),
                );
            }
            while let Some(k) = front.iter().position(|&s| last_use[s] == t) {
                let period = front.remove(k);
                pivots.push(Pivot { period, position: k * m, rest: front.len() * m });
            }
            let (bridges, pivots) = (first_bridge..anchors.len(), first_pivot..pivots.len());
            let mut step = Step { size, bridges, pivots, repeats: false };
            let is_plain = |step: &Step| {
                step.size == (reach + 1) * m && step.bridges.is_empty() && step.pivots.len() == 1
            };
            let new_terms = cuts.next_if_eq(&t).is_some() || t <= shape.order;
            step.repeats = !new_terms && is_plain(&step) && steps.last().is_some_and(is_plain);
            steps.push(step);
        }
        let widest = steps.iter().map(|step| step.size).max().unwrap_or(0).max((reach + 1) * m);
        if widest > MAX_FRONT
            || pivots.iter().map(|pivot| m * (pivot.rest + m)).sum::<usize>() > MAX_STORED
        {
            return Err(Error::Data(format!(
                "The model would carry {widest} states at once over {periods} periods, which is past the limit. \
                 Use fewer factors or lags, white noise, or fewer series with long gaps."
            )));
        }
        Ok(Self { steps, pivots, anchors, reach, widest })
    }
}
