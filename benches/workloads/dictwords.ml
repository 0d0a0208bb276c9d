let next seed = seed * 48271 mod 2147483647

let syllables = [| "a"; "ko"; "ri"; "ten"; "mu"; "sha"; "lo"; "ven"; "i"; "dra"; "pe"; "zu"; "nor" |]
let rec spell rank = if rank < 13 then syllables.(rank) else spell (rank / 13) ^ syllables.(rank mod 13)

let count n vocabulary =
  let size = Array.length vocabulary in
  let counts = Hashtbl.create 16 in
  let seed = ref 42 in
  for _ = 1 to n do
    seed := next !seed;
    let word = vocabulary.(!seed mod (next !seed mod size + 1)) in
    (match Hashtbl.find_opt counts word with Some count -> incr count | None -> Hashtbl.add counts word (ref 1));
    seed := next !seed
  done;
  counts

let () =
  let n = int_of_string Sys.argv.(1) in
  print_int (List.fold_left (fun sum size ->
    let counts = count n (Array.init size spell) in
    let weight = Hashtbl.fold (fun word count total -> total + String.length word * !count * !count) counts 0 in
    let ko = match Hashtbl.find_opt counts "ko" with Some count -> !count | None -> 0 in
    (sum * 31 + weight + Hashtbl.length counts + ko) mod 1000000007) 0 [50; 5000; n / 8 + 1])
