//! The profile that a package carries in place of the workspace's.

use crate::workspace;

#[test]
fn a_package_is_built_with_the_workspaces_release_profile() {
    let [of_workspace, of_package] = ["Cargo.toml", "experiments/.cargo/config.toml"].map(|file| {
        let text = std::fs::read_to_string(workspace().join(file)).unwrap();
        text.parse::<toml::Table>().unwrap()["profile"]["release"].clone()
    });
    assert_eq!(of_package, of_workspace);
}
