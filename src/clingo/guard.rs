//! Ends a child if this process dies with no chance to do so, as by `kill -9`.
//!
//! A silent clasp never notices that its reader is gone, and may enumerate for years. So a shell waits on a
//! pipe that only this process holds open, and kills the child when that pipe closes.

use std::process::{Child, Command, Stdio};

/// Dropping it calls the kill off. Holds nothing on a system with no `/bin/sh`.
pub struct Guard(Option<Child>);

impl Guard {
    pub fn new(id: u32) -> Self {
        let mut shell = Command::new("/bin/sh");
        shell.args(["-c", "read -r line; kill -9 \"$0\"", &id.to_string()]).env_clear();
        Self(shell.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().ok())
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        if let Some(shell) = &mut self.0 {
            // The pipe closes only after this. Both fail only if the shell has ended already.
            let _ = shell.kill();
            let _ = shell.wait();
        }
    }
}

#[cfg(all(test, unix))]
mod tests {
    use std::os::unix::process::ExitStatusExt;

    use super::*;

    fn cat() -> Child {
        Command::new("cat").stdin(Stdio::piped()).spawn().unwrap()
    }

    #[test]
    fn a_closed_pipe_kills_the_child() {
        let mut child = cat();
        let _open = child.stdin.take();
        let mut guard = Guard::new(child.id());
        drop(guard.0.as_mut().unwrap().stdin.take());
        assert_eq!(child.wait().unwrap().signal(), Some(libc::SIGKILL));
    }

    #[test]
    fn a_dropped_guard_spares_it() {
        let mut child = cat();
        drop(Guard::new(child.id()));
        assert!(child.wait().unwrap().success());
    }
}
