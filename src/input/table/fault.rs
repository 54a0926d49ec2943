//! What is wrong with a table, and the key that would settle it.

use toml::Value;

#[derive(Debug)]
pub struct Fault {
    pub line: Option<usize>,
    pub complaint: String,
    /// A key of the file's section, and its value.
    pub remedy: Option<Box<(&'static str, Value)>>,
}

pub type Parsed<T> = Result<T, Fault>;

impl Fault {
    pub fn new(line: Option<usize>, complaint: impl Into<String>) -> Self {
        Self { line, complaint: complaint.into(), remedy: None }
    }

    /// The message goes on with `condition`, and then with what to write.
    pub fn remedy(self, condition: &str, key: &'static str, value: impl Into<Value>) -> Self {
        let complaint = format!("{}; {condition}", self.complaint);
        Self { complaint, remedy: Some(Box::new((key, value.into()))), ..self }
    }

    pub fn skipping(self, condition: &str, lines: impl IntoIterator<Item = usize>) -> Self {
        let lines = Vec::from_iter(lines.into_iter().map(|line| line as i64));
        self.remedy(condition, "skip_lines", lines)
    }
}
