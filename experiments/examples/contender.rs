//! A contender for entropic transport that speaks the protocol itself; `docs/contenders.md` describes it.

use std::collections::HashMap;
use std::error::Error;
use std::io::{BufRead, BufWriter, Read, Write};

use serde_json::{Value, json};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> Result<()> {
    let (mut input, mut output) =
        (std::io::stdin().lock(), BufWriter::new(std::io::stdout().lock()));
    let mut arrays = HashMap::new();
    let mut plan = Vec::new();
    let mut line = String::new();
    while input.read_line(&mut line)? > 0 {
        let request: Value = serde_json::from_str(&std::mem::take(&mut line))?;
        let mut reply = json!({ "status": "ok" });
        let mut numbers: &[f64] = &[];
        match request["request"].as_str() {
            Some("load") => arrays = read_arrays(&request, &mut input)?,
            Some("solve") if request["parameters"]["problem"] == "entropic" => {
                let eta = request["parameters"]["eta"].as_f64().ok_or("no eta")?;
                let tolerance = request["tolerance"].as_f64().ok_or("no tolerance")?;
                for _ in 0..request["count"].as_u64().ok_or("no count")? {
                    plan = sinkhorn(&arrays["a"], &arrays["b"], &arrays["cost"], eta, tolerance);
                }
            }
            Some("plan") => {
                reply["shape"] = json!([arrays["a"].len(), arrays["b"].len()]);
                numbers = &plan;
            }
            _ => {
                reply =
                    json!({ "status": "skipped", "message": "it solves only entropic transport" })
            }
        }
        writeln!(output, "{reply}")?;
        numbers.iter().try_for_each(|number| output.write_all(&number.to_le_bytes()))?;
        output.flush()?;
    }
    Ok(())
}

fn read_arrays(request: &Value, input: &mut impl Read) -> Result<HashMap<String, Vec<f64>>> {
    let mut arrays = HashMap::new();
    for array in request["arrays"].as_array().ok_or("no arrays")? {
        let shape: Vec<usize> = serde_json::from_value(array["shape"].clone())?;
        let mut bytes = vec![[0; 8]; shape.iter().product()];
        input.read_exact(bytes.as_flattened_mut())?;
        let name = array["name"].as_str().ok_or("no name")?;
        arrays.insert(name.to_owned(), bytes.into_iter().map(f64::from_le_bytes).collect());
    }
    Ok(arrays)
}

/// Scales the columns and then the rows of the plan, until the columns are within the tolerance.
fn sinkhorn(a: &[f64], b: &[f64], cost: &[f64], eta: f64, tolerance: f64) -> Vec<f64> {
    let mut plan: Vec<f64> = cost.iter().map(|cost| (-cost / eta).exp()).collect();
    let mut factors = vec![1.0; b.len()];
    for _ in 0..100_000 {
        let mut received = vec![0.0; b.len()];
        for (row, weight) in plan.chunks_exact_mut(b.len()).zip(a) {
            row.iter_mut().zip(&factors).for_each(|(mass, factor)| *mass *= factor);
            let factor = weight / row.iter().sum::<f64>();
            row.iter_mut().for_each(|mass| *mass *= factor);
            received.iter_mut().zip(&*row).for_each(|(sum, mass)| *sum += mass);
        }
        let error: f64 = received.iter().zip(b).map(|(sum, weight)| (sum - weight).abs()).sum();
        if error <= tolerance {
            break;
        }
        factors = b.iter().zip(&received).map(|(weight, sum)| weight / sum).collect();
    }
    plan
}
