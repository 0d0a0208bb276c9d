let next seed = seed * 48271 mod 2147483647

let rec churn size steps seed found table =
  if steps = 0 then found
  else
    let seed = next seed in
    let key = seed / 8 mod size * 1024 in
    match seed mod 8 with
    | 0 -> Hashtbl.remove table key; churn size (steps - 1) seed found table
    | 1 | 2 | 3 -> Hashtbl.replace table key steps; churn size (steps - 1) seed found table
    | _ -> churn size (steps - 1) seed (found + Option.value (Hashtbl.find_opt table key) ~default:0) table

let () =
  let n = int_of_string Sys.argv.(1) in
  print_int (List.fold_left (fun sum size ->
    let table = Hashtbl.create 16 in
    let found = churn size n 42 0 table in
    let total = Hashtbl.fold (fun key value total -> total + key + value) table 0 in
    (sum * 31 + found + total + Hashtbl.length table) mod 1000000007) 0 [50; 5000; n / 4 + 1])
