//! Byte for byte what gitmux 0.11.5 printed for the same repository and config.

use serde_json::Value;

use crate::support::Sandbox;

#[test]
fn every_recorded_output_is_reproduced() {
    let recorded: Value =
        serde_json::from_str(include_str!("../data/gitmux-outputs.json")).unwrap();
    let mut compared = 0;
    for (state, recipe) in recorded["states"].as_object().unwrap() {
        let sandbox = Sandbox::new(recipe.as_str().unwrap());
        for (config, text) in recorded["configs"].as_object().unwrap() {
            let path = sandbox.config(text.as_str().unwrap());
            let flags = match config.as_str() {
                "none" => vec![],
                "dbg" => vec!["-dbg"],
                _ => vec!["-cfg", &path],
            };
            let (code, stdout, _) =
                sandbox.run(&[&flags[..], &[sandbox.dir.to_str().unwrap()]].concat());
            let shown = if code == 0 {
                stdout
            } else {
                format!("{stdout}<exit {code}>")
            };
            assert_eq!(
                shown, recorded["outputs"][config][state],
                "{config} in {state}"
            );
            compared += 1;
        }
    }
    assert_eq!(compared, 416);
}
