//! What `solve` writes keeps the names in the user's files.

use crate::sandbox::*;

#[test]
fn every_output_ends_with_the_users_ids() {
    let sandbox = Sandbox::new();
    sandbox.write("s.csv", "name,east,north,class\noslo,0.5,0.5,a\n=rome,9.5,0.5,b\n");
    sandbox.write("t.csv", "name,east,north\nbari,9.5,1.5\nlund,0.5,1.5\n");
    let inputs = "solve exact --source s.csv --target t.csv --labels s.csv:class";
    let outputs = "--plan p.csv --duals d.csv --mapped m.csv --predictions l.csv";
    sandbox.run(&format!("{inputs} {outputs}"), 0);
    let plan = "row,column,mass,row_id,column_id\n0,1,0.5,oslo,lund\n1,0,0.5,'=rome,bari\n";
    assert_eq!(sandbox.read("p.csv"), plan);
    assert_eq!(sandbox.read("m.csv"), "east,north,id\n0.5,1.5,oslo\n9.5,1.5,'=rome\n");
    assert_eq!(sandbox.read("l.csv"), "target,label,id\n0,b,bari\n1,a,lund\n");
    let ids: Vec<String> = sandbox.csv("d.csv").iter().map(|row| row["id"].clone()).collect();
    assert_eq!(ids, ["oslo", "'=rome", "bari", "lund"]);
    let read_back = sandbox.run(&format!("{inputs} --target-labels l.csv:label --json"), 0);
    assert_has(&read_back, "\"accuracy\":1.0");
}

#[test]
fn files_without_names_give_only_positions() {
    let sandbox = Sandbox::new();
    sandbox.write("x.csv", "0.5,0.5\n9.5,0.5\n");
    sandbox.run("solve exact --source x.csv --target x.csv --plan p.csv --mapped m.csv", 0);
    assert_eq!(sandbox.read("p.csv"), "row,column,mass\n0,0,0.5\n1,1,0.5\n");
    assert_eq!(sandbox.read("m.csv"), "x1,x2\n0.5,0.5\n9.5,0.5\n");
}
