//! Downloads, against a server on loopback.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::path::Path;

use ot_datasets::real::{Integrity, Store};

const SHA256: &str =
    "sha256 = \"5891b5b522d5df086d0ff0b110fbd9d21bb4fc7163af34d08286a2e846f6be03\"";
const GIT_BLOB: &str = "git_blob = \"ce013625030ba8dba906f756967f9e9ca394464a\"";

/// Serves `hello\n` at `/good`, and the faults that the other paths name. Returns its address.
fn serve() -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = format!("http://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        let mut seen = std::collections::HashSet::new();
        for mut stream in listener.incoming().take(40).flatten() {
            let request: Vec<String> = BufReader::new(&stream)
                .lines()
                .map_while(Result::ok)
                .take_while(|line| !line.is_empty())
                .collect();
            let ok = |body: &[u8], len: usize| {
                [
                    format!(
                        "HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: {len}\r\n\r\n"
                    )
                    .as_bytes(),
                    body,
                ]
                .concat()
            };
            let path = request[0].split(' ').nth(1).unwrap();
            let is_first = seen.insert(path.to_owned());
            let resumes = request.iter().any(|line| line.eq_ignore_ascii_case("range: bytes=3-"));
            let response = match path {
                "/dropped" if is_first => Vec::new(),
                "/busy" if is_first => b"HTTP/1.1 429 Busy\r\nRetry-After: 1\r\nContent-Length: 0\r\n\r\n".to_vec(),
                "/closed" => b"HTTP/1.1 503 Closed\r\nRetry-After: Fri, 01 Jan 2100 00:00:00 GMT\r\nContent-Length: 0\r\n\r\n".to_vec(),
                "/origin-down" if is_first => b"HTTP/1.1 522 Down\r\nContent-Length: 0\r\n\r\n".to_vec(),
                "/rationed" if is_first => b"HTTP/1.1 403 Later\r\nRetry-After: 0\r\nContent-Length: 0\r\n\r\n".to_vec(),
                "/empty" if is_first => ok(b"", 0),
                "/no-length" if !resumes => b"HTTP/1.1 200 OK\r\nConnection: close\r\n\r\nhel".to_vec(),
                "/halves" | "/either" | "/no-length" if resumes => b"HTTP/1.1 206 Part\r\nContent-Range: bytes 3-5/6\r\nContent-Length: 3\r\n\r\nlo\n".to_vec(),
                "/halves" => ok(b"hel", 6),
                "/dropped" | "/busy" | "/either" | "/origin-down" | "/rationed" | "/empty" => ok(b"hello\n", 6),
                "/good" => ok(b"hello\n", 6),
                "/cut" => ok(b"hel", 6),
                "/wrong" => ok(b"jello\n", 6),
                "/archive" => {
                    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
                    archive.start_file("inner.txt", zip::write::SimpleFileOptions::default()).unwrap();
                    archive.write_all(b"hello\n").unwrap();
                    let bytes = archive.finish().unwrap().into_inner();
                    ok(&bytes, bytes.len())
                }
                "/moved" => b"HTTP/1.1 302 Found\r\nConnection: close\r\nLocation: /good\r\nContent-Length: 0\r\n\r\n".to_vec(),
                _ => b"HTTP/1.1 404 Not Found\r\nConnection: close\r\nContent-Length: 0\r\n\r\n".to_vec(),
            };
            stream.write_all(&response).unwrap();
        }
    });
    address
}

fn store(folder: &Path, urls: &[String], checksum: &str) -> Store {
    let text = format!(
        "[[collection]]\nname = 'c'\ntitle = ''\ncredit = ''\nterms = ''\nautomatic = true\n\
         set = [{{ name = 's', form = [{{ files = ['c/hello.txt'] }}] }}]\n\
         [[collection.file]]\npath = 'c/hello.txt'\nbytes = 6\nurls = {urls:?}\n{checksum}"
    );
    std::fs::write(folder.join("catalogue.toml"), text).unwrap();
    Store::open(folder).unwrap()
}

fn fetch(store: &Store) -> Result<u64, String> {
    let mut received = 0;
    store
        .fetch("s", |transfer| received = transfer.received)
        .map(|()| received)
        .map_err(|error| error.to_string())
}

fn files(folder: &Path) -> Vec<String> {
    let mut names: Vec<String> = std::fs::read_dir(folder.join("c"))
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

#[test]
fn a_download_survives_a_dead_mirror_faults_and_a_redirect() {
    let dead =
        format!("http://{}/good", TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap());
    for checksum in [SHA256, GIT_BLOB] {
        let (folder, server) = (tempfile::tempdir().unwrap(), serve());
        let urls: Vec<String> = [dead.clone()]
            .into_iter()
            .chain(["absent", "closed", "wrong", "moved"].map(|path| format!("{server}/{path}")))
            .collect();
        let store = store(folder.path(), &urls, checksum);
        assert_eq!(fetch(&store), Ok(6));
        assert_eq!(std::fs::read(&store.locate("s").unwrap().paths[0]).unwrap(), b"hello\n");
        assert_eq!(files(folder.path()), ["hello.txt"]);
        assert_eq!(fetch(&store), Ok(0), "an intact file is not fetched again");
    }
}

#[test]
fn a_failed_download_leaves_nothing_and_says_why() {
    for (path, reason) in
        [("cut", "cut off after 3 bytes"), ("wrong", "wrong checksum"), ("closed", "asks to wait")]
    {
        let folder = tempfile::tempdir().unwrap();
        let store = store(folder.path(), &[format!("{}/{path}", serve())], SHA256);
        let error = fetch(&store).unwrap_err();
        assert!(error.contains(reason) && error.contains("c/hello.txt"), "{error}");
        assert!(store.locate("s").is_none() && files(folder.path()).is_empty());
    }
}

#[test]
fn a_differing_file_is_reported_and_kept_when_replaced_from_an_archive() {
    let folder = tempfile::tempdir().unwrap();
    let store = store(
        folder.path(),
        &[format!("{}/archive", serve())],
        &format!("{SHA256}\narchive_member = 'inner.txt'"),
    );
    let integrity = || store.verify(&store.catalogue().collections()[0].files[0]).unwrap();
    assert_eq!(integrity(), Integrity::Missing);
    std::fs::create_dir(folder.path().join("c")).unwrap();
    std::fs::write(folder.path().join("c/hello.txt"), "mine").unwrap();
    assert_eq!(integrity(), Integrity::Different);
    fetch(&store).unwrap();
    assert_eq!(integrity(), Integrity::Intact);
    assert_eq!(files(folder.path()), ["hello.txt", "hello.txt.old"]);
}

#[test]
fn a_passing_fault_is_waited_out_and_a_cut_file_goes_on() {
    let at_once = ["dropped", "halves", "origin-down", "rationed", "empty", "no-length"];
    for (path, least_seconds) in at_once.map(|path| (path, 0)).into_iter().chain([("busy", 1)]) {
        let folder = tempfile::tempdir().unwrap();
        let store = store(folder.path(), &[format!("{}/{path}", serve())], SHA256);
        let started = std::time::Instant::now();
        assert_eq!(fetch(&store), Ok(6), "{path}");
        assert!(started.elapsed().as_secs() >= least_seconds);
        assert_eq!(files(folder.path()), ["hello.txt"]);
    }
}

#[test]
fn what_an_interrupt_left_is_used_or_replaced() {
    for (left, counts) in [("hel", &[0, 6][..]), ("jel", &[0, 6, 0, 6])] {
        let folder = tempfile::tempdir().unwrap();
        let store = store(folder.path(), &[format!("{}/either", serve())], SHA256);
        std::fs::create_dir(folder.path().join("c")).unwrap();
        std::fs::write(folder.path().join("c/.hello.txt.partial"), left).unwrap();
        let mut received = Vec::new();
        store.fetch("s", |transfer| received.push(transfer.received)).unwrap();
        assert_eq!(received, counts);
        assert_eq!(files(folder.path()), ["hello.txt"]);
    }
}

#[test]
fn mnist_is_found_under_its_dotted_names() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    std::fs::create_dir(folder.path().join("mnist")).unwrap();
    for name in ["train-images.idx3", "train-labels.idx1", "t10k-images.idx3", "t10k-labels.idx1"] {
        let path = folder.path().join(format!("mnist/{name}-ubyte"));
        assert!(store.paths_tried("mnist-test").contains(&path), "{name}");
        std::fs::write(path, "").unwrap();
    }
    assert!(store.locate("mnist-test").is_some());
}
