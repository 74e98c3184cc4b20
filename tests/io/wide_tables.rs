//! Wide tables, telling them from long files, and filling their gaps.

use std::fs;
use std::path::Path;

use specopt::io::{fill_table, parse_observations, read_observations};
use specopt::{Monitor, Observations, Options, Result, complete};

fn parse(text: &str) -> Result<Observations> {
    parse_observations(text.as_bytes(), "data", &Options::default())
}

#[test]
fn wide_tables_keep_their_names_and_values() {
    for text in [
        "name,c,b,a\nz,1.5,2,NA\ny,4,,6\nx,7,8,9\n",
        "Trial 3\n\nname;c;b;note;a\nz;1,5;2;ok;-\ny;4;;;6\nx;7;8;;9\nTotal;12,5;10;;15\n",
        "name\tc\tb\tnote\ta\nz\t1.5\t2\tok\t\ny\t4\t\t\t6\nx\t7\t8\t\t9\n",
        "c\tb\ta\nz\t1.5\t2\tNaN\ny\t4\tNaN\t6\nx\t7\t8\t9\n",
    ] {
        let table = parse(text).unwrap();
        let ids = table.ids().unwrap();
        assert_eq!(ids.rows.concat() + &ids.cols.concat(), "zyxcba", "{text}");
        assert_eq!(format!("{:?}", table.to_dense().unwrap()), "[1.5, 4.0, 7.0, 2.0, NaN, 8.0, NaN, 6.0, 9.0]");
    }
}

#[test]
fn a_long_file_gives_the_value_that_it_means() {
    for text in [
        "user:token,item:token,timestamp:float,rating:float\n1,2,964982703,4\n",
        "reviewer,product,helpful,overall\n1,2,0,4\n",
        "1,2,4,1 Mar 2024\n",
        "%%MatrixMarket matrix array real general\n2 1\nNaN\n4\n",
    ] {
        assert_eq!(parse(text).unwrap().iter().map(|o| o.value).collect::<Vec<_>>(), [4.0], "{text}");
    }
}

#[test]
fn stray_quotes_never_swallow_lines() {
    let error = parse("1\t1\t5\tok\n1\t2\t4\t\"Great\n2\t1\t3\tfine\n2\t2\t1\t12\"\n").unwrap_err().to_string();
    assert!(error.contains("line 2") && error.contains("stray quote"), "{error}");
}

#[test]
fn an_exponent_spells_the_same_id_and_letter_case_another() {
    let data = parse("1e+05,Up,4\n100000,up,3\n").unwrap();
    assert_eq!(data.shape(), (1, 2));
    assert!(data.reading().warnings[0].contains("letter case"));
}

#[test]
fn a_panel_is_read_as_long_with_a_warning_that_names_the_layout() {
    let data = parse("land,year,gdp,people\nA,2001,1.5,7\nA,2002,1.6,8\nB,2001,2.5,9\n").unwrap();
    assert_eq!(data.shape(), (2, 2));
    assert!(data.reading().warnings[0].contains("--layout"));
}

#[test]
fn filling_a_table_in_place_changes_only_its_gap() {
    let text = "\u{feff}Ort;Süd;b;c\r\n\"p\";1,25;2;3\r\nq;GAP;4;6\r\nr;3,5;6;9\r\ns;4;8;12";
    let encoders: [fn(String) -> Vec<u8>; 2] =
        [String::into_bytes, |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect()];
    for encode in encoders {
        let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("fill.csv");
        fs::write(&path, encode(text.replace("GAP", ""))).unwrap();
        let options = Options::default();
        let model = complete(&read_observations(&path, &options).unwrap(), &options, Monitor::default()).unwrap();
        assert_eq!(model.unseen(&parse("p,b,1\nt,b,2\n").unwrap()), (1, 0));
        fill_table(&model, &path, &options, &path).unwrap();
        let value = format!("{:.2}", model.predict(Some(1), Some(0))).replace('.', ",");
        assert_eq!(fs::read(&path).unwrap(), encode(text.replace("GAP", &value)));
    }
}
