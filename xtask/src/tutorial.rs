//! Follows docs/tutorial.md as it is written.
//!
//! | the word after a fence | the block |
//! |---|---|
//! | `diff file=PATH` | Replaces its `-` lines by its `+` lines in that file. |
//! | any other with `file=PATH` | Is that file. |
//! | `console`, `console fails` | Has commands after `$`. The other lines, but for `...`, must be in the output, in order. |

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::target::Target;
use crate::toolchain::{Toolchain, root};

struct Reader {
    folder: PathBuf,
    /// Where builds for the host are kept from one time to the next.
    cache: PathBuf,
}

impl Reader {
    fn write(&self, path: &str, text: &str) -> Result<()> {
        let path = self.folder.join(path);
        path.parent().map_or(Ok(()), fs::create_dir_all)?;
        Ok(fs::write(path, text)?)
    }

    fn patch(&self, path: &str, diff: &str) -> Result<()> {
        let side = |mark| {
            diff.lines().filter_map(|line| line.strip_prefix(mark)).collect::<Vec<_>>().join("\n")
        };
        let text = fs::read_to_string(self.folder.join(path))?;
        ensure!(text.matches(&side('-')).count() == 1, "the diff does not apply to {path}");
        self.write(path, &text.replace(&side('-'), &side('+')))
    }

    fn command(&mut self, line: &str, expected: &[&str], fails: bool) -> Result<()> {
        println!("$ {line}");
        let words: Vec<_> = line.split_whitespace().collect();
        let target = Target::ALL.into_iter().find(|target| words.contains(&target.triple()));
        let mut command = match (&words[..], target) {
            (["cd", folder], _) => {
                self.folder.push(folder);
                return Ok(());
            }
            (["cargo", ..], Some(target)) => Toolchain::find(target)?.plain_cargo(),
            _ => {
                if self.folder.join("Cargo.toml").is_file() && !self.folder.join("target").exists()
                {
                    link(&self.cache, &self.folder.join("target"))?;
                }
                let mut command = Command::new(words[0]);
                command.env_remove("CARGO_TARGET_DIR");
                command
            }
        };
        let output = command.args(&words[1..]).current_dir(&self.folder).output()?;
        let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        ensure!(output.status.success() != fails, "it ends with {}:\n{text}", output.status);
        let mut rest = &text[..];
        for part in expected.iter().flat_map(|line| line.split("...")).map(str::trim) {
            rest = rest.split_once(part).with_context(|| format!("`{part}` is not in:\n{text}"))?.1;
        }
        Ok(())
    }

    fn block(&mut self, info: &str, body: &str) -> Result<()> {
        match info.split_once(" file=") {
            Some(("diff", path)) => self.patch(path, body),
            Some((_, path)) => self.write(path, body),
            None if info.starts_with("console") => {
                let lines: Vec<_> = body.lines().collect();
                lines.chunk_by(|_, next| !next.starts_with("$ ")).try_for_each(|lines| {
                    self.command(
                        lines[0].trim_start_matches("$ "),
                        &lines[1..],
                        info.ends_with("fails"),
                    )
                })
            }
            None => Ok(()),
        }
    }
}

#[cfg(unix)]
fn link(to: &Path, at: &Path) -> std::io::Result<()> {
    std::os::unix::fs::symlink(to, at)
}

#[cfg(windows)]
fn link(to: &Path, at: &Path) -> std::io::Result<()> {
    std::os::windows::fs::symlink_dir(to, at)
}

pub fn run() -> Result<()> {
    // Within the checkout, cargo would take the new crate for a member of its workspace.
    let (scratch, root) = (tempfile::tempdir()?, root().canonicalize()?);
    link(&root, &scratch.path().join("blimp"))?;
    let mut reader = Reader { folder: scratch.path().into(), cache: root.join("target/consumer") };
    fs::create_dir_all(&reader.cache)?;
    let page = fs::read_to_string(root.join("docs/tutorial.md"))?;
    for block in page.split("```").skip(1).step_by(2) {
        let (info, body) = block.split_once('\n').context("a block has no lines")?;
        reader
            .block(info, body)
            .with_context(|| format!("in this block of the tutorial:\n{block}"))?;
    }
    Ok(())
}
