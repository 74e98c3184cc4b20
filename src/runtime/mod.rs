//! Memory, threads and random numbers: what the library takes from the machine.

pub mod buffer;
pub mod cgroup;
mod job;
pub mod memory;
pub mod random;
pub mod registers;
pub mod threads;
