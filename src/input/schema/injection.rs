//! `[injection]`.

use super::schedule::{KEY as SCHEDULE, schedule};
use crate::case::{Injection, Loading, Model, Needs, Rule, Stepping};
use crate::error::Result;
use crate::input::kinds::{not_negative, one_of, positive, real};
use crate::input::reader::Reader;
use crate::input::units::Scales;
use crate::parallel::Group;

/// 2^0.1: ten quiet steps double dt.
const DT_GROWTH: f64 = 1.071_773_462_536_293_1;

/// Collective.
pub fn loading(
    reader: &mut Reader,
    group: &Group,
    (model, rule): (Model, Rule),
    scales: &Scales,
) -> Result<Loading> {
    if !reader.has_section("injection") {
        let complaint =
            format!("\"{}\" needs injection; set `injection.rate` or use \"weakest\"", rule.name);
        return match rule.needs {
            Needs::Injection => Err(reader.error("growth.rule", &complaint)),
            Needs::Threshold => Ok(Loading::Critical),
            Needs::UnitLoad => Ok(Loading::Unit),
        };
    }
    if !model.holds_fluid() {
        let key = if reader.has(SCHEDULE) { SCHEDULE } else { "injection.rate" };
        let complaint = "applies only to `impermeable` and `permeable`; remove [injection]";
        return Err(reader.error(key, complaint));
    }
    if rule.needs == Needs::UnitLoad {
        let complaint =
            format!("\"{}\" takes no injection; remove [injection] or use another rule", rule.name);
        return Err(reader.error("growth.rule", &complaint));
    }
    let schedule = schedule(reader, group, scales)?.into();
    let name = reader.or("injection.stepping", one_of(&["event", "fixed", "adaptive"]), "event")?;
    reader.convert("injection.dt", &[scales.time])?;
    let dt = reader.or("injection.dt", positive(), 1.0)?;
    let growing = real("a number of at least 1", |factor| factor >= 1.0);
    let dt_growth = reader.or("injection.dt_growth", growing, DT_GROWTH)?;
    let stepping = match name {
        "fixed" => Stepping::Fixed { dt: dt / scales.time.model },
        "adaptive" => Stepping::Adaptive { dt: dt / scales.time.model, dt_growth },
        _ => Stepping::Event,
    };
    if stepping == Stepping::Event && dt != 1.0 {
        reader.unused("injection.dt", "with `event` stepping");
    } else if stepping != Stepping::Event && !reader.has_section("flow") {
        reader.unused("injection.longest_step", "unless `injection.stepping` is \"event\"");
    }
    if name != "adaptive" && dt_growth != DT_GROWTH {
        reader.unused("injection.dt_growth", "unless `injection.stepping` is \"adaptive\"");
    }
    reader.defaults.insert("injection.storage".into(), 0.0.into());
    let storage = reader.measured("injection.storage", scales.storage, not_negative())?;
    let longest_step = reader.measured("injection.longest_step", scales.time, positive())?;
    Ok(Loading::Injection(Injection {
        schedule,
        storage: storage.unwrap_or(0.0),
        stepping,
        longest_step: longest_step.unwrap_or(f64::INFINITY),
    }))
}
