//! What an ELF image takes, and what it links.

use std::path::Path;

use anyhow::{Context, Result};
use object::elf::{SHF_ALLOC, SHF_WRITE};
use object::{Object, ObjectSection, ObjectSymbol, SectionFlags};

pub struct Image {
    pub flash: u64,
    /// Its statics, without the stack.
    pub ram: u64,
    symbols: Vec<String>,
}

impl Image {
    pub fn read(path: &Path) -> Result<Self> {
        let bytes = std::fs::read(path).with_context(|| format!("reading {}", path.display()))?;
        let file = object::File::parse(&*bytes)?;
        let symbols =
            file.symbols().filter_map(|symbol| symbol.name().ok()).map(str::to_owned).collect();
        let mut image = Self { flash: 0, ram: 0, symbols };
        for section in file.sections().filter(|section| section.name() != Ok(".stack")) {
            let has = |flag: u32| matches!(section.flags(), SectionFlags::Elf { sh_flags } if sh_flags & u64::from(flag) != 0);
            if has(SHF_ALLOC) {
                image.flash += section.file_range().map_or(0, |(_, size)| size);
                image.ram += if has(SHF_WRITE) { section.size() } else { 0 };
            }
        }
        Ok(image)
    }

    /// The replay images' panic handler keeps this symbol alive, however it is inlined.
    pub fn can_panic(&self) -> bool {
        self.symbols.iter().any(|symbol| symbol.contains("A_PANIC_IS_LINKED"))
    }

    /// A routine that does floating point in software, by its name in Arm's ABI or in libgcc.
    pub fn float_routine(&self) -> Option<&String> {
        let starts = ["__aeabi_f", "__aeabi_d", "__float", "__fix"];
        let ends = ["2f", "2d", "sf2", "sf3", "df2", "df3"];
        self.symbols.iter().filter(|symbol| symbol.starts_with("__")).find(|symbol| {
            starts.iter().any(|start| symbol.starts_with(start))
                || ends.iter().any(|end| symbol.ends_with(end))
        })
    }

    /// A symbol that comes from `std` or `alloc`, in either of Rust's manglings.
    pub fn host_symbol(&self) -> Option<&String> {
        let marks = ["__rust_alloc", "_ZN3std", "_ZN5alloc", "_3std", "_5alloc"];
        self.symbols.iter().find(|symbol| marks.iter().any(|mark| symbol.contains(mark)))
    }
}
