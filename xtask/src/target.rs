//! The targets, and the machines that emulate them.

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Target {
    #[value(name = Self::CortexM0.triple())]
    CortexM0,
    #[value(name = Self::CortexM4.triple())]
    CortexM4,
    #[value(name = Self::RiscV.triple())]
    RiscV,
}

/// A QEMU program, its Debian package, and the arguments that pick the machine.
pub struct Emulator {
    pub program: &'static str,
    pub package: &'static str,
    pub machine: &'static [&'static str],
}

impl Target {
    pub const ALL: [Self; 3] = [Self::CortexM0, Self::CortexM4, Self::RiscV];

    pub fn triple(self) -> &'static str {
        match self {
            Self::CortexM0 => "thumbv6m-none-eabi",
            Self::CortexM4 => "thumbv7em-none-eabihf",
            Self::RiscV => "riscv32imac-unknown-none-elf",
        }
    }

    pub fn emulator(self) -> Emulator {
        let arm =
            |machine| Emulator { program: "qemu-system-arm", package: "qemu-system-arm", machine };
        match self {
            Self::CortexM0 => arm(&["-machine", "microbit"]),
            Self::CortexM4 => arm(&["-machine", "mps2-an386"]),
            Self::RiscV => Emulator {
                program: "qemu-system-riscv32",
                package: "qemu-system-misc",
                machine: &["-machine", "virt", "-bios", "none"],
            },
        }
    }
}
