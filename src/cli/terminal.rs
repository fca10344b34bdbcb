//! Standard output, standard error and signals.

use crate::error::{Result, Writing};
use signal_hook::consts::{SIGINT, SIGTERM};
use std::io::Write;
use std::path::Path;
use std::sync::atomic::{
    AtomicBool, AtomicUsize,
    Ordering::{Relaxed, SeqCst},
};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

/// Line by line without control characters, since it may hold a user's text.
fn safe(text: &str) -> String {
    text.split('\n').map(crate::text::printable).collect::<Vec<_>>().join("\n")
}

pub fn print(text: &str) -> Result<()> {
    let (_hidden, mut out) = (super::progress::hide(), std::io::stdout().lock());
    out.write_all(safe(text).as_bytes()).and_then(|()| out.flush()).writing(Path::new("standard output"))
}

pub fn print_json(value: &impl serde::Serialize) -> Result<()> {
    print(&(serde_json::to_string_pretty(value).writing(Path::new("standard output"))? + "\n"))
}

pub fn tell(kind: &str, message: &str) {
    let _hidden = super::progress::hide();
    _ = std::io::stderr().write_all(format!("{kind}: {}\n", safe(message)).as_bytes());
}

static RELEASED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// From now on, Ctrl-C and SIGTERM store the exit status that they call for instead of ending the process.
pub fn catch_signals() -> Arc<AtomicUsize> {
    let status = Arc::new(AtomicUsize::new(0));
    for signal in [SIGINT, SIGTERM] {
        _ = signal_hook::flag::register_conditional_shutdown(signal, 128 + signal, RELEASED.clone());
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

/// Returns the exit status that a signal has called for, or 0. Later signals end the process at once, which loses
/// nothing once the results are stored.
pub fn release_signals(status: &AtomicUsize) -> u8 {
    RELEASED.store(true, SeqCst);
    status.load(SeqCst) as u8
}

/// Makes a write past the process's file size limit an error like a full disk, instead of a fatal signal.
pub fn survive_file_size_limit() {
    #[cfg(unix)]
    {
        _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
    }
}
