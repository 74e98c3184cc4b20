//! Memory, threads and random numbers: what the library takes from the machine.

pub mod buffer;
pub mod cgroup;
pub mod memory;
pub mod random;
pub mod threads;
