//! Feeds the readers mangled text. `PROPTEST_CASES=1000000 cargo test --release any_` digs deeper.

use std::path::Path;

use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::resolved::Input;
use super::{keys, pasted, text};
use crate::error::{Error, Result};
use crate::parallel::Group;

/// Both lists are divided by bars.
const PIECES: &str = "\n|\r|\t| |\0|\"|'|[|]|{|}|[[|=|.|,|;|:|#|-|+|\\|0|1|9999999999|1e308|1e-320|e|nan|\
    inf|true|é|\u{feff}|\u{a0}|１|1979-05-27|[rock]\n|[injection]\n|free|all|map|strength|“|”|’|−|\
    True|  | MPa|(|Mean";
const VALUES: &str = "0|1|4|-0.5|1e300|1e-300|16777216|9223372036854775807|[4,9]|[[1,2,2]]|[]|{}|\
    tension|laplacian|impermeable|random|overstressed|all|never|none|jacobi|clamped|weibull|samples|\
    map|[free,clamped]|\"\"";

fn any_of(list: &'static str) -> impl Strategy<Value = &'static str> {
    select(Vec::from_iter(list.split('|')))
}

/// `clean`, with a few stretches replaced by pieces of syntax or by any byte.
pub fn mangled(clean: &'static str) -> impl Strategy<Value = Vec<u8>> {
    let piece = prop_oneof![
        4 => any_of(PIECES).prop_map(|piece| piece.as_bytes().to_vec()),
        1 => prop::collection::vec(any::<u8>(), 0..2),
    ];
    prop::collection::vec((any::<Index>(), 0..6_usize, piece), 0..6).prop_map(|edits| {
        let mut bytes = clean.as_bytes().to_vec();
        for (place, length, piece) in edits {
            let start = place.index(bytes.len() + 1);
            bytes.splice(start..bytes.len().min(start + length), piece);
        }
        bytes
    })
}

const INPUT: &str = "model = \"permeable\"\n[lattice]\nsize = [12, 9]\nboundary = \"free\"\n[crack]\n\
    beams = [[1, 5, 4], [0, 5, 5]]\n[injection]\nrate = 1e-3\n[strength]\ndistribution = \"power\"\n\
    exponent = -0.9\n[stop]\nbeams = 20\n";

const PASTED: &str = "Model\u{a0}= “tension”\n[LATTICE]\nsize = 8.\n[growth]\ncompression = True\n\
    [strength]\ndistribution = ‘power’\nexponent = −.5\nfile = \"C:\\data\\new.csv\"\n";

const ROCK: &str = "model = 'impermeable'\nlattice.size = 9\nstrength.mean = 1e6\n\
    rock = {young_modulus = 1e10, poisson_ratio = 0.2, spacing = 1}\n";
const SAMPLES: &str = "strength={distribution='samples',file='FILE'}";
const TABLES: &[(&str, &str)] = &[
    (SAMPLES, "Cores\n\ncore;strength (10³ psi)\n\"A\";1,5\nB;0,25\n;\nC;3\nMiddle;1,6\n"),
    (SAMPLES, "# core depth strength\n# m MPa\nA 10 1.5\nB 20 0.25 wet\nC\n"),
    ("crack.joints=FILE", "x1,y1,x2,y2,unit\n1,2,3,4,m\n9,8,7,16,ft\n"),
    ("injection.schedule=FILE", "Date,Time,Q (bpm)\n5/27/25,11:58 PM,1\n5/28/25,1:03 AM,0\n"),
    ("injection.schedule=FILE", "Start\tDuration\tRate\nmin\ts\tL/s\n0\t60\t1\n2\t9\t\n3\t9\t2\n"),
];

fn parse(text: &str, settings: &[String]) -> Result<Input> {
    Input::parse(&Group::alone(), Path::new("fuzz.toml"), text, settings)
}

/// An input is refused in one line, or else it reads back as itself.
fn assert_sound(outcome: Result<Input>) {
    match outcome {
        Ok(input) => {
            assert_eq!(parse(&input.to_toml(), &[]).unwrap().resolved, input.resolved);
        }
        Err(Error::Input(message)) => assert!(!message.contains('\n'), "{message}"),
        Err(other) => panic!("{other:?}"),
    }
}

proptest! {
    #![proptest_config(crate::seeded(3000))]

    #[test]
    fn any_file_is_read_or_refused(bytes in mangled(INPUT)) {
        assert_sound(parse(&text::decode(&bytes), &[]));
    }

    #[test]
    fn any_pasted_file_is_read_or_refused(bytes in mangled(PASTED)) {
        assert_sound(parse(&text::decode(&bytes), &[]));
    }

    #[test]
    fn any_valid_toml_is_not_changed_by_mending(bytes in mangled(INPUT)) {
        let text = text::decode(&bytes);
        if let Ok(table) = text.parse::<toml::Table>() {
            let mended = pasted::mend(&text).parse::<toml::Table>().unwrap();
            // Keys are read in any letter case.
            prop_assert_eq!(mended.to_string().to_lowercase(), table.to_string().to_lowercase());
        }
    }

    #[test]
    fn any_table_is_read_or_refused((setting, bytes) in select(TABLES).prop_flat_map(|(setting, text)| (Just(setting), mangled(text)))) {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();
        assert_sound(parse(ROCK, &[setting.replace("FILE", &file.path().to_string_lossy())]));
    }

    #[test]
    fn any_setting_is_read_or_refused(bytes in mangled("lattice={size=[12,9],boundary='free'}")) {
        assert_sound(parse(INPUT, &[String::from_utf8_lossy(&bytes).into_owned()]));
    }

    #[test]
    fn any_keys_together_are_read_or_refused(
        settings in prop::collection::vec((select(keys::all().collect::<Vec<_>>()), any_of(VALUES)), 1..3),
    ) {
        let settings: Vec<_> = settings.iter().map(|(key, value)| format!("{key}={value}")).collect();
        assert_sound(parse("model = 'impermeable'\nlattice.size = 9\n", &settings));
    }
}
