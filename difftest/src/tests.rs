use lift68k_interp::model::Model;

use lift68k_runtime::Engine;
use lift68k_runtime::internal::cpu;

use super::probe::Sight;
use super::rig::Rig;
use super::*;

fn interpreter(case: &Case) -> Rig {
    Rig::new(case, Engine::Interpreter, &case.pattern())
}

/// Compares the interpreter with one that is given NOT.W in the place of each SWAP.
fn check_with_fault(case: &Case) -> Result<(), Divergence> {
    let mut faulty = case.clone();
    for word in faulty.loads[0].words.iter_mut().filter(|word| **word & 0xFFF8 == 0x4840) {
        *word ^= 0x4840 ^ 0x4640;
    }
    // The programs themselves differ, so only the data registers are compared.
    let mut rigs = [interpreter(case), interpreter(&faulty)];
    for (index, &action) in case.actions.iter().enumerate() {
        rigs.iter_mut().for_each(|rig| _ = rig.act(action));
        if cpu(&rigs[0].machine).registers[..8] != cpu(&rigs[1].machine).registers[..8] {
            let mut divergence = Divergence::failure("a data register differs");
            divergence.action = index;
            return Err(divergence);
        }
    }
    Ok(())
}

#[test]
fn programs_mostly_run_without_faults() {
    for model in [Model::M68000, Model::M68020] {
        let catalog = Catalog::new(model);
        let (mut instructions, mut faults) = (0, 0);
        for index in 0..200 {
            let case = Draft::generate(&catalog, 1, index).link();
            let mut rig = interpreter(&case);
            for &action in &case.actions {
                if let Some(outcome) = rig.act(action) {
                    rig.revive(outcome.exit);
                }
            }
            instructions += rig.machine.instructions();
            let is_fault = |sight: &Sight| matches!(sight, Sight::Exception(e, _) if e.fault_address().is_some());
            faults +=
                rig.machine.state().log.iter().filter(|record| is_fault(&record.sight)).count()
                    as u64;
        }
        println!("{model}: {faults} faults in {instructions} instructions");
        assert!(instructions > 200 * 1000 && (100..instructions / 20).contains(&faults));
    }
}

#[test]
fn a_divergence_is_found_and_shrunk() {
    let catalog = Catalog::new(Model::M68000);
    let drafts = (0..500).map(|index| Draft::generate(&catalog, 2, index));
    let mut failing =
        drafts.filter_map(|draft| Some((check_with_fault(&draft.link()).err()?, draft)));
    let (divergence, draft) = failing.next().expect("some case has a SWAP");

    let (case, divergence) = shrink(draft, divergence, check_with_fault);
    let report = case.report(&divergence);
    assert_eq!((case.instruction_count(), case.actions.len()), (1, 1), "{report}");
    assert!(report.contains("swap") && report.contains("D7=00000000"), "{report}");
}

#[test]
fn a_reproducer_reads_back_as_its_case() {
    let catalog = Catalog::new(Model::M68020);
    for index in 0..20 {
        let case = Draft::generate(&catalog, 3, index).link();
        let text = case.reproducer(&Divergence::failure("none"));
        assert_eq!(Case::parse(text.as_bytes()).unwrap(), case);
    }
}
