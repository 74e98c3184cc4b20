//! Results as bytes. tests/c/fields.c compares every field of every kind of result with its copy.

use specopt::io::{Saved, from_bytes, to_bytes};
use specopt::{Error, Ids, Monitor, Options, Penalty, PenaltyKind, Problem, Structure};

use crate::models::{KINDS, bits, entries, fit, identity, rows_of, small};

/// CRC-32, a bit at a time.
fn checksum(bytes: &[u8]) -> [u8; 4] {
    let shift = |crc: u32, _| (crc >> 1) ^ (0xedb8_8320 * (crc & 1));
    (!bytes.iter().fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), shift))).to_le_bytes()
}

/// The bytes with one changed, under a checksum that fits.
fn resealed(bytes: &[u8], at: usize, value: u8) -> Vec<u8> {
    let mut changed = bytes[..bytes.len() - 4].to_vec();
    changed[at] = value;
    changed.extend(checksum(&changed));
    changed
}

fn small_bytes() -> Vec<u8> {
    to_bytes(&Saved::Completion(small("weight=0.5 scale=columns iteration_limit=3")), true).unwrap()
}

#[track_caller]
fn refusal(bytes: &[u8]) -> String {
    let Err(Error::Format(message)) = from_bytes(bytes) else { panic!("the bytes were not refused") };
    message
}

#[test]
fn every_kind_of_completion_predicts_ranks_and_takes_new_rows_as_its_original() {
    for (settings, observe) in KINDS {
        let [seen, _] = entries(43, 20, observe);
        let names = |count: usize| (0..count).map(|k| format!("=é,\n{k}")).collect();
        let data = rows_of(&seen, 0..40, 20).with_ids(Ids { rows: names(40), cols: names(20) }).unwrap();
        let original = Saved::Completion(fit(&data, settings));
        let copy = from_bytes(&to_bytes(&original, false).unwrap()).unwrap();
        let (Saved::Completion(original), Saved::Completion(copy)) = (original, copy) else { panic!("{settings}") };
        assert_eq!(identity(&copy), identity(&original), "{settings}");
        assert_eq!(copy.best_columns(39, 20), original.best_columns(39, 20), "{settings}");
        let new = rows_of(&seen, 40..43, 20);
        assert_eq!(identity(&copy.fold_in(&new).unwrap()), identity(&original.fold_in(&new).unwrap()), "{settings}");
    }
}

#[test]
fn the_blocks_and_the_records_of_a_solve_are_kept() {
    let mut problem = Problem::new(Structure::SingularValues, 8, 5).unwrap();
    problem.set_blocks(&[3, 5], &[2, 2, 1]).unwrap();
    problem.set_observations(&rows_of(&entries(8, 5, |_, _, sum| sum)[0], 0..8, 5)).unwrap();
    problem.set_penalty(Penalty::new(PenaltyKind::Nuclear, 0.5, 1.0).unwrap());
    let original = Saved::Solution(problem.solve(&Options::default(), Monitor::default()).unwrap());
    let copy = from_bytes(&to_bytes(&original, false).unwrap()).unwrap();
    assert_eq!(copy.solution().estimate.geometry(), problem.geometry());
    assert_eq!(format!("{:?}", copy.solution().history), format!("{:?}", original.solution().history));
    assert_eq!(copy.solution().evaluations_history, original.solution().evaluations_history);
}

#[test]
fn the_header_and_the_checksum_are_those_of_the_manual() {
    let bytes = small_bytes();
    let (checked, last) = bytes.split_at(bytes.len() - 4);
    assert_eq!(bytes[..24], [*b"\x89specopt", 1u64.to_le_bytes(), (bytes.len() as u64).to_le_bytes()].concat());
    assert_eq!(last, checksum(checked));
}

#[test]
fn bytes_that_are_cut_changed_foreign_or_newer_are_refused_with_the_cause() {
    let bytes = small_bytes();
    for at in 0..bytes.len() {
        assert!(refusal(&bytes[..at]).contains("cut short"), "cut to {at}");
        let mut changed = bytes.clone();
        changed[at] ^= 1 << (at % 8);
        assert!(refusal(&changed).contains(if at < 8 { "not a specopt result" } else { "damaged" }), "byte {at}");
    }
    assert!(refusal(&[&bytes[..], b"\n"].concat()).contains("damaged"));
    assert!(refusal(&resealed(&bytes, 8, 2)).contains("newer specopt"));
}

#[test]
fn bytes_that_a_faulty_writer_made_are_refused_or_hold_a_whole_model() {
    let bytes = small_bytes();
    for (at, value) in (0..bytes.len() - 4).flat_map(|at| [(at, 0), (at, b'9'), (at, 0xff)]) {
        match from_bytes(&resealed(&bytes, at, value)) {
            Ok(Saved::Completion(model)) => assert_eq!(bits(&model, 8).len(), 9 * 6, "byte {at}"),
            Err(Error::Format(_)) => {}
            _ => panic!("byte {at} as {value} gave neither a completion nor a refusal"),
        }
    }
}
