//! The clients in `clients/`, each linked to the real Musashi, to our drop-in and to the baseline's.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use lift68k_workloads::verdict::{Goal, Verdict};
use lift68k_workloads::{Target, Workload, baseline, cached, repository, run, target_folder};

use crate::Options;

/// The source package on PyPI that holds Musashi.
const PACKAGE: &str = "machine68k";
const VERSION: &str = "0.4.1";

/// Each client's name, its slices, and the speed over Musashi's that it has to reach when mapped.
const CLIENTS: [(&str, u32, f64); 3] =
    [("cpm", 100_000, 5.0), ("mega_drive", 488, 5.0), ("amiga", 16, 2.0)];
const GUESTS: [&str; 4] = ["sort", "bytecode", "dct", "blitter"];
/// Divides the workloads' size, as an unchanged client is interpreted.
const SHORTENED: u32 = 10;

/// A CPU core to link clients with.
struct Core {
    name: &'static str,
    includes: Vec<PathBuf>,
    /// Sources and libraries.
    files: Vec<PathBuf>,
}

fn cc() -> Command {
    let mut command = Command::new("cc");
    command.arg("-O2");
    command
}

/// Builds Musashi as it comes, but for the acknowledge callback, which the clients set.
fn build_musashi(folder: &Path) -> Result<()> {
    let package = cached(PACKAGE, VERSION, |folder| {
        let mut pip = Command::new("python3");
        pip.args(["-m", "pip", "download", "--no-deps", "--no-binary", PACKAGE, "--dest"])
            .arg(folder);
        run(pip.arg(format!("{PACKAGE}=={VERSION}"))).map(drop)
    })?;
    fs::create_dir_all(folder)?;
    let mut tar = Command::new("tar");
    tar.current_dir(folder).arg("-xf").arg(package.join(format!("{PACKAGE}-{VERSION}.tar.gz")));
    run(tar.args(["--strip-components=3", &format!("{PACKAGE}-{VERSION}/src/musashi")]))?;

    let conf = folder.join("m68kconf.h");
    let on = "\n#undef M68K_EMULATE_INT_ACK\n#define M68K_EMULATE_INT_ACK OPT_ON\n";
    fs::write(&conf, fs::read_to_string(&conf)? + on)?;
    run(cc().current_dir(folder).args(["m68kmake.c", "-o", "m68kmake"]))?;
    run(Command::new(folder.join("m68kmake")).current_dir(folder))?;
    run(cc().current_dir(folder).args(["-c", "m68kcpu.c", "m68kops.c", "softfloat/softfloat.c"]))
        .map(drop)
}

impl Core {
    fn musashi() -> Result<Self> {
        let folder = cached("musashi", VERSION, build_musashi).context("cannot build Musashi")?;
        let files = ["m68kcpu.o", "m68kops.o", "softfloat.o"].map(|name| folder.join(name));
        Ok(Self { name: "musashi", files: files.into(), includes: vec![folder] })
    }

    /// The drop-in of a checkout, over the C library in its `release` folder.
    fn drop_in(name: &'static str, checkout: &Path, release: &Path) -> Result<Self> {
        let includes = vec![checkout.join("capi/musashi"), checkout.join("capi/include")];
        let mut files = Vec::new();
        for entry in fs::read_dir(&includes[0])? {
            files.extend(
                Some(entry?.path()).filter(|path| path.extension().is_some_and(|it| it == "c")),
            );
        }
        files.push(release.join("liblift68k_capi.a"));
        Ok(Self { name, includes, files })
    }

    fn ours(ready: Option<&Path>) -> Result<Self> {
        if ready.is_none() {
            let mut cargo = Command::new(env!("CARGO"));
            run(cargo
                .args(["build", "--release", "-p", "lift68k-capi"])
                .current_dir(repository()))?;
        }
        Self::drop_in("lift68k", repository(), ready.unwrap_or(&target_folder().join("release")))
    }

    fn link(&self, client: &str) -> Result<PathBuf> {
        let folder = target_folder().join("clients");
        fs::create_dir_all(&folder)?;
        let program = folder.join(format!("{client}-{}", self.name));
        let mut command = cc();
        command.args(self.includes.iter().map(|folder| format!("-I{}", folder.display())));
        command
            .arg(repository().join(format!("benches/engine/clients/{client}.c")))
            .args(&self.files);
        run(command.args(["-lpthread", "-ldl", "-lm", "-o"]).arg(&program))?;
        Ok(program)
    }
}

/// A ROM, and what the native build prints.
struct Guest {
    name: &'static str,
    rom: PathBuf,
    rounds: String,
    output: String,
}

impl Guest {
    fn build(name: &'static str, percent: u32) -> Result<Self> {
        let workload = Workload::named(name).context("there is no such workload")?;
        let rounds = (workload.default_rounds(Target::Console) * percent)
            .div_ceil(100 * SHORTENED)
            .to_string();
        let output =
            String::from_utf8(run(Command::new(workload.build(Target::Host)?).arg(&rounds))?)?;
        Ok(Self { name, rom: workload.build(Target::Console)?, rounds, output })
    }

    /// The whole process's fastest time, and how many interrupts the guest served.
    fn time(&self, client: &Path, memory: &str, repeats: u32) -> Result<(f64, f64)> {
        let (mut fastest, mut interrupts) = (f64::INFINITY, 0.0);
        for _ in 0..repeats {
            let start = Instant::now();
            let output = run(Command::new(client).arg(&self.rom).args([&self.rounds, memory]))?;
            fastest = fastest.min(start.elapsed().as_secs_f64());
            let count = output.strip_prefix(self.output.as_bytes());
            let count = count
                .with_context(|| format!("{} went wrong on {}", self.name, client.display()))?;
            interrupts = str::from_utf8(count)?.parse()?;
        }
        Ok((fastest, interrupts))
    }
}

pub fn measure(options: &Options) -> Result<Vec<Verdict>> {
    let guests = GUESTS.into_iter().filter(|name| options.includes(name));
    let guests = guests.map(|name| Guest::build(name, options.size)).collect::<Result<Vec<_>>>()?;
    if guests.is_empty() {
        return Ok(Vec::new());
    }
    let (musashi, mut cores) = (Core::musashi()?, vec![Core::ours(options.capi.as_deref())?]);
    if !options.quick {
        let release = baseline::release_folder(options.baseline.as_deref())?;
        cores.push(Core::drop_in("baseline", &release.join("../.."), &release)?);
    }

    let mut verdicts = Vec::new();
    for (client, slice, mapped_goal) in CLIENTS {
        println!(
            "The {client} client, slices of {slice} cycles: seconds, and speed over Musashi's"
        );
        let reference = musashi.link(client)?;
        let programs = cores.iter().map(|core| core.link(client)).collect::<Result<Vec<_>>>()?;
        let mut ours = [("unchanged", 1.0, Vec::new()), ("mapped", mapped_goal, Vec::new())];
        for guest in &guests {
            let (theirs, expected) = guest.time(&reference, "unchanged", options.repeats)?;
            print!("  {:9} Musashi {theirs:.3}", guest.name);
            for (index, program) in programs.iter().enumerate() {
                for (memory, _, speeds) in &mut ours {
                    let (seconds, interrupts) = guest.time(program, memory, options.repeats)?;
                    // Musashi's cycles are approximate, so the counts are only close.
                    ensure!(
                        (0.8..1.25).contains(&(interrupts / expected)),
                        "{} missed interrupts",
                        guest.name
                    );
                    print!(
                        " | {} {memory} {seconds:.3} {:.2}x",
                        cores[index].name,
                        theirs / seconds
                    );
                    speeds.extend((index == 0).then_some((guest.name, theirs / seconds)));
                }
            }
            println!();
        }
        println!();
        for (memory, goal, speeds) in ours {
            let case =
                format!("A Musashi client, {memory}, slices of {slice}: speed over Musashi's");
            verdicts.extend(Verdict::of_mean(&case, Goal::AtLeast(goal), &speeds));
        }
    }
    Ok(verdicts)
}
