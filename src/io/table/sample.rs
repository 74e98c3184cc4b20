//! The first records of a file, from which its layout is worked out.

use crate::io::table::records::{Record, Records};

/// How many records decide the layout.
const SAMPLE: usize = 200;
/// Bounds the memory of a sample of very wide lines.
const SAMPLE_FIELDS: usize = 1 << 16;
const FEWEST: usize = 6;

/// A record, and the position from which it is read.
pub type Sampled<'a> = (Record<'a>, Records<'a>);

/// The first records, and the position after them. An error ends the sample, and is met again by the full read.
pub fn sample(mut records: Records) -> (Vec<Sampled>, Records) {
    let (mut sample, mut fields) = (Vec::new(), 0);
    while sample.len() < SAMPLE && (fields < SAMPLE_FIELDS || sample.len() < FEWEST) {
        let (before, mut record) = (records, Record::default());
        if records.read(&mut record) != Ok(true) {
            return (sample, before);
        }
        fields += record.fields.len();
        sample.push((record, before));
    }
    (sample, records)
}
