//! Files that all ranks are given. Only the root has to see one, but a rank that does see it must
//! not find something else there.

use std::fs::File;
use std::io::Read;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use super::document::Document;
use super::text;
use crate::error::Result;
use crate::parallel::{Group, mismatch};

/// Room for a listed crack far longer than any factor could hold.
const LARGEST_INPUT: u64 = 8 << 20;

/// The bytes of a table's file. Collective.
pub fn read(group: &Group, file: &Path, limit: u64) -> Result<Vec<u8>> {
    let bytes = group.share_from_root(|| text::read(file, limit))?;
    let own = own_text(group, file, limit).filter(|own| *own != text::decode(&bytes));
    group.agree(own.map_or(Ok(bytes), |_| {
        let (rank, file) = (group.rank(), file.display());
        Err(mismatch(&format!("rank {rank} finds other contents in {file} than rank 0 does")))
    }))
}

/// Gives an input with its `--set` arguments to `read`, which applies any `others`. Collective.
///
/// Ranks whose texts or arguments differ may still mean the same. Each then reads its own alone,
/// and the run compares the results.
pub fn load<T>(
    group: &Group,
    file: &Path,
    (settings, others): (&[String], impl std::fmt::Debug),
    read: impl FnOnce(&Group, Document) -> Result<T>,
) -> Result<T> {
    let (name, bytes) = group
        .share_from_root(|| Ok((file.as_os_str().to_owned(), text::read(file, LARGEST_INPUT)?)))?;
    let text = group.agree(match own_text(group, file, LARGEST_INPUT) {
        Some(own) => Ok(own),
        None if file == name => Ok(text::decode(&bytes)),
        None => Err(mismatch(&format!(
            "rank 0 reads {}, and rank {} cannot read its own {}",
            name.display(),
            group.rank(),
            file.display()
        ))),
    })?;
    let document = Document::parse(file, &text, settings);
    if !group.differ_in(format!("{settings:?}{others:?}{text}")) {
        return read(group, document?);
    }
    let blame = |error| mismatch(&format!("that of rank {} is wrong ({error})", group.rank()));
    group.agree(document.and_then(|own| read(&Group::alone(), own)).map_err(blame))
}

/// What a rank other than the root finds. It does not wait for a pipe that only the root is fed by.
fn own_text(group: &Group, file: &Path, limit: u64) -> Option<String> {
    if group.is_root() {
        return None;
    }
    let opened = File::options().read(true).custom_flags(libc::O_NONBLOCK).open(file).ok()?;
    let mut bytes = Vec::new();
    opened.take(limit).read_to_end(&mut bytes).ok()?;
    (!bytes.is_empty() || file.is_file()).then(|| text::decode(&bytes))
}
