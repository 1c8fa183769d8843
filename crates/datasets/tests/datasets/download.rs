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
        for mut stream in listener.incoming().take(20).flatten() {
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
            let response = match request[0].split(' ').nth(1).unwrap() {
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
            .chain(["absent", "cut", "wrong", "moved"].map(|path| format!("{server}/{path}")))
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
    for (path, reason) in [("cut", "cut off after 3 bytes"), ("wrong", "wrong checksum")] {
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
