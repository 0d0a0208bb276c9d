(* See paths.rk. The array is updated in place. *)
type 'a heap = Empty | Heap of int * int * 'a * 'a heap * 'a heap
type edge = {target: int; length: int}

let rank = function Empty -> 0 | Heap (rank, _, _, _, _) -> rank

let node key item a b = if rank a >= rank b then Heap (rank b + 1, key, item, a, b) else Heap (rank a + 1, key, item, b, a)

let rec merge a b =
  match a, b with
  | Empty, heap | heap, Empty -> heap
  | Heap (_, ka, xa, la, ra), Heap (_, kb, xb, lb, rb) ->
    if ka <= kb then node ka xa la (merge ra b) else node kb xb lb (merge a rb)

let push key item heap = merge (Heap (1, key, item, Empty, Empty)) heap

let size = 20_000

let edges from =
  List.init 5 (fun k ->
    let h = (from * 5 + k + 1) * 48271 mod 2147483647 * 48271 mod 2147483647 in
    {target = h mod size; length = h / size mod 100 + 1})

let relax best base queue edge =
  let distance = base + edge.length in
  if distance >= best.(edge.target) then queue
  else begin
    best.(edge.target) <- distance;
    push distance edge.target queue
  end

let rec search graph best = function
  | Empty -> best
  | Heap (_, distance, at, left, right) ->
    let queue = merge left right in
    if distance > best.(at) then search graph best queue
    else search graph best (List.fold_left (relax best distance) queue graph.(at))

let main n =
  let graph = Array.init size edges in
  let from sum source =
    let best = Array.make size 1_000_000 in
    best.(source) <- 0;
    search graph best (push 0 source Empty)
    |> Array.fold_left (fun sum distance -> (sum * 31 + distance) mod 1_000_000_007) sum
  in
  List.init n Fun.id |> List.fold_left from 0

let () = Printf.printf "%d\n" (main (int_of_string Sys.argv.(1)))
