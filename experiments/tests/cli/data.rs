//! Getting data, from a server on loopback. The test's own catalogue names no other address.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};

use crate::sandbox::*;

const POINTS: &str = "0 0 1\n1 0 1\n0 1 2\n";

fn read_request(stream: &TcpStream) {
    let lines = BufReader::new(stream).lines().map_while(Result::ok);
    lines.take_while(|line| !line.is_empty()).for_each(drop);
}

/// A config whose first item needs the set `tiny`, which is served if `alive`.
fn sandbox(alive: bool, automatic: bool) -> Sandbox {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    std::thread::spawn(move || {
        for mut stream in listener.incoming().take(10).flatten().filter(|_| alive) {
            read_request(&stream);
            write!(stream, "HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n{POINTS}", POINTS.len())
                .unwrap();
        }
    });
    let sandbox = Sandbox::new();
    sandbox.write("points", POINTS);
    let checksum = ot_datasets::real::sha256(&sandbox.path("points")).unwrap();
    sandbox.write(
        "data/catalogue.toml",
        format!(
            "[[collection]]\nname = 'tiny'\ntitle = 'Three points'\ncredit = 'Nobody'\nterms = 'For tests only.'\nautomatic = {automatic}\n\
             set = [{{ name = 'tiny', shape = [3, 2], form = [{{ files = ['tiny/points.txt'], label_column = 3 }}] }}]\n\
             file = [{{ path = 'tiny/points.txt', sha256 = '{checksum}', urls = ['http://{address}/points'] }}]"
        ),
    );
    let extra = "[data.real]\nset = 'tiny'\n[experiments.real]\nkind = 'scatter'\nsource = 'real'\ntarget = 'real'\n\
                 [items.cloud]\ntitle = 'Cloud'\npanels = [{ kind = 'marks', from = 'real' }]\n";
    sandbox.write("small.toml", format!("{SMALL}\n{extra}"));
    sandbox
}

#[track_caller]
fn online(sandbox: &Sandbox, arguments: &str, code: i32) -> String {
    finish(sandbox.command(arguments).env("OT_OFFLINE", "0").env("NO_PROXY", "*"), code)
}

#[test]
fn a_run_downloads_a_small_set_unless_it_is_offline() {
    let sandbox = sandbox(true, true);
    assert_has(&sandbox.run("small.toml", 0), "experiments data fetch tiny");
    assert_has(&sandbox.run("small.toml --strict", 1), "looked for data/tiny/points.txt");
    assert_has(&sandbox.run("data fetch tiny", 1), "OT_OFFLINE");
    assert_has(&online(&sandbox, "small.toml --strict", 0), "downloading tiny/points.txt");
    assert_eq!(sandbox.csv("results/small/cloud.csv").len(), 6);
}

#[test]
fn a_failed_download_skips_only_its_items() {
    let sandbox = sandbox(false, true);
    assert_has(&online(&sandbox, "small.toml", 0), "cloud: cells skipped for lack of data");
    assert!(sandbox.path("results/small/speed.png").exists());
    assert_eq!(sandbox.csv("results/small/raw/cloud.csv")[0]["status"], "skipped");
}

#[test]
fn a_restricted_set_needs_fetch_and_a_changed_file_is_noticed() {
    let sandbox = sandbox(true, false);
    assert!(!online(&sandbox, "small.toml", 0).contains("downloading"));
    assert_has(&sandbox.run("data list tiny", 0), "absent");
    assert_has(&online(&sandbox, "data fetch tiny", 0), "Terms: For tests only.");
    assert_has(&sandbox.run("data list tiny", 0), "present: tiny/points.txt");
    assert_has(&sandbox.run("data verify", 0), "tiny/points.txt");
    sandbox.run("small.toml", 0);
    sandbox.write("data/tiny/points.txt", POINTS.replace("1 0", "5 0"));
    assert_has(&sandbox.run("data verify", 1), "WRONG CHECKSUM");
    assert_has(&sandbox.run("small.toml", 0), "real: 1 cell to compute");
}

#[test]
fn a_stand_in_label_goes_when_the_original_is_there() {
    let sandbox = sandbox(true, true);
    let forms =
        "label_column = 3 }, { files = ['tiny/copy.txt'], label_column = 3, stand_in = 'a copy' }]";
    let catalogue = sandbox.read("data/catalogue.toml").replace("label_column = 3 }]", forms);
    sandbox.write(
        "data/catalogue.toml",
        catalogue.replace("file = [", "file = [{ path = 'tiny/copy.txt' }, "),
    );
    sandbox.write("data/tiny/copy.txt", POINTS.replace("1 0", "2 0"));
    let is_labelled = || {
        sandbox.run("small.toml", 0);
        sandbox.read("results/small/cloud.svg").contains("stand-in data: a copy")
    };
    assert!(is_labelled());
    online(&sandbox, "data fetch tiny", 0);
    assert!(!is_labelled());
}

#[test]
fn a_run_writes_nothing_into_the_data_folder() {
    let sandbox = sandbox(true, true);
    sandbox.write("data/tiny/points.txt", POINTS);
    let changed = || {
        ["data", "data/tiny", "data/tiny/points.txt"]
            .map(|path| sandbox.path(path).metadata().unwrap().modified().unwrap())
    };
    let before = changed();
    online(&sandbox, "small.toml --strict", 0);
    assert_eq!(changed(), before);
}

#[test]
fn a_socks_proxy_is_not_bypassed() {
    let proxy = TcpListener::bind("127.0.0.1:0").unwrap();
    let sandbox = sandbox(true, true);
    let mut command = sandbox.command("data fetch tiny");
    command.env("OT_OFFLINE", "0").env_remove("NO_PROXY").env_remove("no_proxy");
    command.env("ALL_PROXY", format!("socks5://{}", proxy.local_addr().unwrap()));
    let greeting = std::thread::spawn(move || {
        let mut version = [0];
        std::io::Read::read_exact(&mut proxy.accept().unwrap().0, &mut version).unwrap();
        version
    });
    finish(&mut command, 1);
    assert_eq!(greeting.join().unwrap(), [5]);
}

#[test]
fn a_proxy_that_is_busy_at_first_is_asked_again() {
    let proxy = TcpListener::bind("127.0.0.1:0").unwrap();
    let sandbox = sandbox(false, true);
    let mut command = sandbox.command("data fetch tiny");
    command.env("OT_OFFLINE", "0").env_remove("NO_PROXY").env_remove("no_proxy");
    command.env("ALL_PROXY", format!("http://{}", proxy.local_addr().unwrap()));
    std::thread::spawn(move || {
        let file = format!("200 OK\r\nContent-Length: {}\r\n\r\n{POINTS}", POINTS.len());
        let connections = [&["503 Busy\r\n\r\n"][..], &["200 Connected\r\n\r\n", &file]];
        for (replies, mut stream) in connections.iter().zip(proxy.incoming().flatten()) {
            for reply in *replies {
                read_request(&stream);
                stream.write_all(format!("HTTP/1.1 {reply}").as_bytes()).unwrap();
            }
        }
    });
    finish(&mut command, 0);
    assert_eq!(sandbox.read("data/tiny/points.txt"), POINTS);
}
