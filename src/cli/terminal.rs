//! Standard output, standard error, the progress bar and signals.

use crate::error::{Result, Writing};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use signal_hook::consts::{SIGINT, SIGTERM};
use std::io::Write;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

/// Line by line without control characters, since it may hold a user's text.
fn safe(text: &str) -> String {
    text.split('\n').map(crate::text::printable).collect::<Vec<_>>().join("\n")
}

pub fn print(text: &str) -> Result<()> {
    let mut out = std::io::stdout().lock();
    out.write_all(safe(text).as_bytes()).and_then(|()| out.flush()).writing(Path::new("standard output"))
}

pub fn print_json(value: &serde_json::Value) -> Result<()> {
    print(&format!("{value:#}\n"))
}

pub fn tell(kind: &str, message: &str) {
    _ = writeln!(std::io::stderr(), "{kind}: {}", safe(message));
}

/// A bar that appears only on a terminal, and only once the work has taken a moment.
pub struct Bar(ProgressBar);

impl Bar {
    pub fn new(length: u64, unit: &str) -> Self {
        let style = ProgressStyle::with_template(&format!(
            "{{msg}} {{wide_bar}} {{human_pos}}/{{human_len}} {unit}, {{eta}} left"
        ));
        let bar = ProgressBar::with_draw_target(Some(length), ProgressDrawTarget::hidden());
        Self(bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar())))
    }

    pub fn show(&self, position: u64, message: &str) {
        if self.0.is_hidden() && self.0.elapsed() > Duration::from_millis(300) {
            self.0.set_draw_target(ProgressDrawTarget::stderr());
        }
        self.0.set_message(crate::text::printable(message));
        self.0.set_position(position);
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}

/// From now on, Ctrl-C and SIGTERM store the exit status that they call for instead of ending the process.
pub fn catch_signals() -> Arc<AtomicUsize> {
    let status = Arc::new(AtomicUsize::new(0));
    for signal in [SIGINT, SIGTERM] {
        _ = signal_hook::flag::register_usize(signal, status.clone(), 128 + signal as usize);
    }
    // A round may be long. If it does not end soon, the last checkpoint has to do.
    let watched = status.clone();
    std::thread::spawn(move || {
        while watched.load(Relaxed) < 128 {
            std::thread::sleep(Duration::from_millis(200));
        }
        std::thread::sleep(Duration::from_secs(1));
        tell("note", "saving; press Ctrl-C again to quit at once");
        _ = signal_hook::flag::register_conditional_shutdown(SIGINT, 130, Arc::new(true.into()));
    });
    status
}

/// Makes a write past the process's file size limit an error like a full disk, instead of a fatal signal.
pub fn survive_file_size_limit() {
    #[cfg(unix)]
    {
        _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
    }
}
