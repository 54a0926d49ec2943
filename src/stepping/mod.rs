//! The ways of stepping a crack from one event to the next, one file each.

mod contact;
mod seam;
mod steady;
mod step;
mod transient;

pub use seam::Stepper;
pub use step::Step;

use crate::case::Case;
use crate::error::{Error, Result};
use crate::growth::Growth;
use crate::physics::{self, Parts};

type Build = Box<dyn FnOnce(&Parts, Growth) -> Box<dyn Stepper>>;

/// The way that a case asks for, unless its model lacks it. Building it is collective.
pub fn of(case: &Case) -> Result<Build> {
    let model = physics::model_of(case);
    let lacks = |way: &str, section: &str| {
        Error::Input(format!("the model `{}` has no {way}; remove {section}", model.facts.name))
    };
    Ok(if case.flow.is_some() {
        let build = model.transient.ok_or_else(|| lacks("flow in time", "[flow]"))?;
        Box::new(move |parts, growth| {
            Box::new(transient::Transient::new(parts.case, build(parts), growth))
        })
    } else if case.stress.is_some() {
        let build = model.contact.ok_or_else(|| lacks("faces that touch", "[stress]"))?;
        Box::new(move |parts, growth| {
            Box::new(contact::Contact::new(parts.case, build(parts), growth))
        })
    } else {
        Box::new(move |parts, growth| {
            Box::new(steady::Steady::new(parts.case, (model.steady)(parts), growth))
        })
    })
}

#[cfg(test)]
mod tests {
    use crate::input::Input;

    #[test]
    fn a_model_that_lacks_a_way_of_stepping_is_refused_by_name() {
        let laplacian = Input::of(&["model=laplacian", "lattice.size=8"]).unwrap().model;
        for (setting, section) in [("stress.xx=1", "[stress]"), ("flow.viscosity=1", "[flow]")] {
            let settings = ["model=impermeable", "lattice.size=8", "injection.rate=1", setting];
            let mut case = Input::of(&settings).unwrap().case;
            assert!(super::of(&case).is_ok());
            case.model = laplacian;
            let refusal = super::of(&case).err().unwrap().to_string();
            assert!(refusal.contains("`laplacian`") && refusal.contains(section), "{refusal}");
        }
    }
}
