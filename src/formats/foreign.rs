//! Files that nashlab does not read: what each is, and how to export it.

const FROM_MATLAB: &str = "a MATLAB .mat file; in MATLAB, export the matrix with writematrix(A, 'a.csv'), or in Python with \
    numpy.save('a.npy', scipy.io.loadmat('a.mat')['A'])";
const FROM_PYTHON: &str = "a Python pickle, which could run code if it were opened; load it in Python and export the matrix with \
    numpy.save('a.npy', A)";
const FROM_GRAPH: &str = "an action-graph game (.agg); export its strategic form from Gambit with \
    pygambit.read_agg('game.agg').to_nfg('game.nfg')";
const FROM_WORKBOOK: &str = "a Gambit workbook (.gbt); open it in Gambit and use File > Export to save it as .nfg";
const PACKED: &str = "compressed in a way other than gzip; unpack it first";

/// By what a file starts with, or else by the ending of its name.
pub fn recognize(bytes: &[u8], ending: &str) -> Option<String> {
    let head = &bytes[..bytes.len().min(4096)];
    let (text, starts) =
        (String::from_utf8_lossy(head), |marks: &[&[u8]]| marks.iter().any(|mark| head.starts_with(mark)));
    let first = text.trim_start_matches(['\u{feff}', ' ', '\n', '\r']);
    let what = match ending {
        _ if starts(&[b"MATLAB 5", b"MATLAB 7", b"Octave-1"]) => FROM_MATLAB,
        _ if first.starts_with("# Created by Octave")
            && (text.contains("# type: sparse") || text.contains("# type: diagonal") || text.contains("# ndims")) =>
        {
            "one of Octave's own formats; export the matrix with csvwrite('a.csv', full(A))"
        }
        _ if matches!(head, [0x80, 2..=5, ..]) || starts(&[b"cnumpy", b"ccopy_reg", b"(lp0", b"(dp0", b"]q"]) => {
            FROM_PYTHON
        }
        _ if first.starts_with("#AGG") || first.starts_with("#BAGG") => FROM_GRAPH,
        _ if text.contains("<gambit:document") => FROM_WORKBOOK,
        _ if starts(&[b"\x89HDF"]) => {
            "an HDF5 file; read it with h5py and export the matrix with numpy.save('a.npy', A)"
        }
        _ if starts(&[b"PAR1", b"ARROW1"]) => {
            "a Parquet or Arrow file; read it with pandas and export it with .to_csv('a.csv')"
        }
        _ if starts(&[b"RDX2", b"RDX3", b"X\n\0\0"]) => {
            "an R data file; in R, export the matrix with write.csv(A, 'a.csv')"
        }
        _ if starts(&[b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf"]) => PACKED,
        _ if starts(&[b"%PDF", b"\x89PNG", b"\xff\xd8\xff"]) => {
            "a document or picture; copy the numbers into a CSV file"
        }
        "mat" if head.contains(&0) => FROM_MATLAB,
        "pkl" | "pickle" | "pt" | "pth" => FROM_PYTHON,
        "agg" | "bagg" => FROM_GRAPH,
        "gbt" => FROM_WORKBOOK,
        _ => return None,
    };
    Some(format!("this is {what}"))
}
