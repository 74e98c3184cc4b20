//! The bar that shows a terminal how a long fit is going.

use std::io::{IsTerminal, stderr};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use specopt::{Monitor, Options, Result};

const WIDTH: usize = 12;
const BLOCK: &str = "===";
const FRAME: Duration = Duration::from_millis(100);

/// No fit knows how much is left, so the block goes to and fro, beside the library's own status line.
fn style() -> ProgressStyle {
    let room = WIDTH - BLOCK.len();
    let frame = |at: usize| format!("[{}{BLOCK}{}]", " ".repeat(at), " ".repeat(room - at));
    let frames: Vec<String> = (0..room).chain((0..=room).rev()).map(frame).collect();
    ProgressStyle::default_spinner().tick_strings(&frames.iter().map(String::as_str).collect::<Vec<_>>())
}

/// Runs `work`, with a bar if standard error is a terminal.
pub fn watched<T>(options: &Options, work: impl FnOnce(&Options, Monitor<'_>) -> Result<T>) -> Result<T> {
    if !stderr().is_terminal() {
        return work(options, Monitor::default());
    }
    let options = options.clone().with("log_style", "status")?;
    let bar = ProgressBar::new_spinner().with_style(style());
    bar.enable_steady_tick(FRAME);
    let show = |line: &str| {
        bar.set_message(line.to_owned());
        Ok(())
    };
    let done = work(&options, Monitor { log: Some(&show), ..Monitor::default() });
    bar.finish_and_clear();
    done
}
