//! Does a job in a process of its own.
//!
//! The user's ordinary Rust may hang, crash, or change statics that their other tests use. So the
//! test binary is run again, for one test of the model, with a variable that makes that test do the
//! job in place of its proof. The job goes in by standard input, and news comes out by standard output.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::process::{self, Child, Command, Stdio};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use blimp_lang::ir::Wire;

use super::messages::{Job, News};

/// Is set in the child, to the milliseconds after which it is to end whatever it is doing.
const VARIABLE: &str = "BLIMP_CHILD_PROCESS";
/// Starts each line of news, as the user's code and the test harness print too.
const MARK: &str = "blimp-news: ";
/// Unoptimised code has several copies of a controller on its stack.
const STACK: usize = 1 << 30;

/// Has the test with this path do `job`, and gives its news. Unless the child finishes within
/// `limit`, the last of that is a note which says so.
pub(super) fn ask(test: &str, job: &Job, limit: Duration) -> Vec<News> {
    let mut child = match start(test, limit) {
        Ok(child) => child,
        Err(error) => {
            return vec![News::Note(format!("the compiled code could not be run: {error}"))];
        }
    };
    let deadline = Instant::now() + limit;
    let inbox = converse(&mut child, job);
    let mut news = Vec::new();
    let mut is_finished = false;
    while !is_finished
        && let Ok(item) = inbox.recv_timeout(deadline.saturating_duration_since(Instant::now()))
    {
        is_finished = matches!(item, News::Finished);
        news.push(item);
    }
    let is_late = Instant::now() >= deadline;
    _ = child.kill();
    let status = child.wait();
    if !is_finished {
        let cause = match status {
            _ if is_late => "a call did not return in time".to_owned(),
            Ok(status) => format!("their process ended, with {status}"),
            Err(error) => format!("their process was lost: {error}"),
        };
        news.push(News::Note(format!("the runs of the compiled code were cut short: {cause}")));
    }
    news
}

fn start(test: &str, limit: Duration) -> io::Result<Child> {
    // The child's own limit is for when this process has been killed, so it comes later.
    let lifetime = (2 * limit).as_millis();
    Command::new(std::env::current_exe()?)
        .args([test, "--exact", "--nocapture", "--test-threads=1"])
        .env(VARIABLE, lifetime.to_string())
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
}

/// Sends `job`, and passes on the news. A thread does that, as either may block.
fn converse(child: &mut Child, job: &Job) -> mpsc::Receiver<News> {
    let (outbox, inbox) = mpsc::channel();
    let mut text = String::new();
    job.write(&mut text);
    if let Some((mut input, output)) = child.stdin.take().zip(child.stdout.take()) {
        thread::spawn(move || {
            _ = input.write_all(text.as_bytes());
            drop(input);
            for line in BufReader::new(output).split(b'\n').map_while(Result::ok) {
                let line = String::from_utf8_lossy(&line);
                let words = line.strip_prefix(MARK).map(str::split_ascii_whitespace);
                if let Some(news) = words.and_then(|mut words| News::read(&mut words)) {
                    _ = outbox.send(news);
                }
            }
        });
    }
    inbox
}

/// If this process is a child, does its job by `work`, and ends it.
pub(super) fn serve(work: impl FnOnce(Job) + Send) {
    let Ok(lifetime) = std::env::var(VARIABLE) else { return };
    let lifetime = Duration::from_millis(lifetime.parse().unwrap_or_default());
    thread::spawn(move || {
        thread::sleep(lifetime);
        process::exit(1);
    });
    // Panics are caught and reported as news, and a backtrace for each would take all the time.
    std::panic::set_hook(Box::new(|_| {}));
    let mut text = String::new();
    _ = io::stdin().read_to_string(&mut text);
    let Some(job) = Job::read(&mut text.split_ascii_whitespace()) else { process::exit(1) };
    let is_done = thread::scope(|scope| {
        let worker = thread::Builder::new().stack_size(STACK).spawn_scoped(scope, || work(job));
        worker.is_ok_and(|worker| worker.join().is_ok())
    });
    if is_done {
        tell(&News::Finished);
    }
    process::exit(i32::from(!is_done));
}

/// Sends `news` from the child.
pub(super) fn tell(news: &News) {
    let mut line = format!("\n{MARK}");
    news.write(&mut line);
    line.push('\n');
    let mut output = io::stdout().lock();
    _ = output.write_all(line.as_bytes()).and_then(|()| output.flush());
}
