//! An input pasted from a paper, or written on Windows, means what the clean one does.

use crate::support::{PLAIN, Scratch};

const CLEAN: &str = r#"model = "tension"
[lattice]
size = 12
boundary = ["free", "clamped"]
[growth]
compression = true
[strength]
distribution = "power"
exponent = -0.5
mean = 5.0
"#;

fn checked(scratch: &Scratch, text: &str, settings: &[&str]) -> String {
    scratch.write("input.toml", text);
    let mut arguments = vec!["check", "input.toml"];
    arguments.extend(settings.iter().flat_map(|setting| ["--set", setting]));
    let finished = scratch.beamfrac(1, &arguments);
    assert_eq!(finished.status, 0, "{text}: {}", finished.stderr);
    finished.stdout
}

#[test]
fn pasted_text_gives_the_clean_input() {
    let scratch = Scratch::new();
    let expected = checked(&scratch, CLEAN, &[]);
    let pasted = "Model\u{a0}=\u{a0}“tension”\n[LATTICE]\nSize = 12.\nboundary = [‘free’, „clamped“]\n\
                  [Growth]\ncompression = True\n[strength]\ndistribution = ”power”\n\
                  \u{a0}\u{a0}exponent = −.5 # the paper’s r\nMEAN = 5.\n";
    assert_eq!(checked(&scratch, pasted, &[]), expected);
    let settings = [
        "Model=“tension”",
        "lattice={Size=12.,boundary=[‘free’,\u{a0}‘clamped’]}",
        "lattice.boundary=[“free”,clamped]",
        "growth.compression=True",
        "STRENGTH.distribution=\u{a0}power",
        "strength.exponent=−.5",
        "strength.mean=5.",
    ];
    assert_eq!(checked(&scratch, "", &settings), expected);
}

#[test]
fn a_windows_path_finds_its_file() {
    let scratch = Scratch::new();
    let input =
        |file: &str| format!("{PLAIN}[strength]\ndistribution = 'samples'\nfile = {file}\n");
    for (clean, spellings) in [
        ("data/new/table.csv", [r#""data\new\table.csv""#, r#""data\\new\\table.csv""#]),
        ("lab/cores.csv", [r#""lab\cores.csv""#, r"'lab\cores.csv'"]),
    ] {
        scratch.write(clean, "2\n3\n");
        let expected = checked(&scratch, &input(&format!("'{clean}'")), &[]);
        for spelling in spellings {
            assert_eq!(checked(&scratch, &input(spelling), &[]), expected);
            for value in [spelling, spelling.trim_matches(['"', '\''])] {
                let setting = format!("strength.file={value}");
                assert_eq!(checked(&scratch, &input("''"), &[&setting]), expected);
            }
        }
    }
}

#[test]
fn the_names_of_files_and_columns_stay_as_they_are() {
    let scratch = Scratch::new();
    let file = "O’Brien\\“A”\u{a0}−.5.csv";
    scratch.write(file, "True,.5\n2,3\n");
    let text = format!("{PLAIN}[Strength]\ndistribution = “samples”\nfile = '{file}'\n");
    for column in ["True", ".5"] {
        let printed = checked(&scratch, &text, &[&format!("strength.column={column}")]);
        let strength = &printed.parse::<toml::Table>().unwrap()["strength"];
        assert!(strength["file"].as_str().unwrap().ends_with(file));
        assert_eq!(strength["column"].as_str(), Some(column));
    }
}
