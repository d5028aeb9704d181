//! `views` and `-view`.

use crate::support::Sandbox;

#[test]
fn brief_has_the_branch_a_mark_for_changes_and_no_style() {
    let sandbox = Sandbox::new("new -b t7");
    let brief = || sandbox.show(&["-view", "brief", "-output", "plain"]);
    assert_eq!(brief(), "t7");
    sandbox.sh("touch u");
    assert_eq!(brief(), "t7*");
    assert!(!sandbox.show(&["-view", "brief"]).contains("#["));
}

#[test]
fn a_view_lies_over_the_file_and_its_overrides_and_under_the_flags() {
    let sandbox = Sandbox::new("new");
    let config = sandbox.config(
        "tmux: {symbols: {branch: file, clean: file}, overrides: [{path: '/**', symbols: {branch: override, clean: override}}],
          views: {mine: {layout: [branch, flags], symbols: {branch: view}}, brief: {symbols: {branch: '@'}}}}",
    );
    let show =
        |flags: &[&str]| sandbox.show(&[&["-cfg", &config, "-output", "plain"], flags].concat());
    assert_eq!(show(&["-view", "mine"]), "viewmain override");
    assert_eq!(
        show(&["-view", "mine", "-set", "symbols.branch=flag"]),
        "flagmain override"
    );
    assert_eq!(show(&["-view", "brief"]), "@main");
}

#[test]
fn a_mistake_in_a_view_or_its_name_is_named_and_harms_no_other() {
    let sandbox = Sandbox::new("new");
    let config = sandbox.config("tmux:\n  views:\n    size: {layout: 1}\n");
    for (view, cause) in [("sise", "did you mean `size`?"), ("size", "c.yml:3")] {
        let (code, _, stderr) = sandbox.run(&["-cfg", &config, "-view", view]);
        assert!(code == 1 && stderr.contains(cause), "{stderr}");
    }
    assert_eq!(
        sandbox.show(&["-cfg", &config, "-output", "plain"]),
        "⎇ main - ✔"
    );
    let (code, report, _) = sandbox.run(&["-cfg", &config, "-check"]);
    assert!(code == 1 && report.contains("c.yml:3"), "{report}");
}
