(* See layout.rk. *)
type 'a tree = Node of 'a * 'a tree list
type direction = Row | Column
type style = { direction : direction; font_size : int; is_bold : bool; colour : int; padding : int; gap : int }
type size = { width : int; height : int }
type point = { x : int; y : int }
type element = { classes : string list; text : string }
type styled = { text : string; style : style }
type measured = { text : string; style : style; size : size }
type placed = { text : string; style : style; size : size; origin : point }
type command = { left : int; top : int; area : int; ink : int }

let content (Node (box, _)) = box

let base_style = { direction = Column; font_size = 14; is_bold = false; colour = 0; padding = 0; gap = 0 }

let apply_class style = function
  | "row" -> { style with direction = Row; gap = 8 }
  | "card" -> { style with padding = 12; gap = 4 }
  | "title" -> { style with font_size = style.font_size * 3 / 2; is_bold = true }
  | "small" -> { style with font_size = style.font_size - 2 }
  | "muted" -> { style with colour = 0x777777 }
  | _ -> style

let rec cascade parent (Node (element, children) : element tree) : styled tree =
  let inherited = { parent with direction = Column; padding = 0; gap = 0 } in
  let style = List.fold_left apply_class inherited element.classes in
  Node ({ text = element.text; style }, List.map (cascade style) children)

let text_size style text available =
  let width = String.length text * (style.font_size / 2 + if style.is_bold then 1 else 0) in
  let lines = (width + available - 1) / available in
  { width = Int.min width available; height = lines * (style.font_size + 4) }

let stack style total size =
  match style.direction with
  | Row -> { width = total.width + size.width + style.gap; height = Int.max total.height size.height }
  | Column -> { width = Int.max total.width size.width; height = total.height + size.height + style.gap }

let rec measure available (Node ({ text; style }, children) : styled tree) : measured tree =
  let inner = Int.max 20 (available - 2 * style.padding) in
  let share = match style.direction with Row -> inner / Int.max 1 (List.length children) | Column -> inner in
  let children = List.map (measure share) children in
  let add total (child : measured tree) = stack style total (content child).size in
  let filled = List.fold_left add (text_size style text inner) children in
  let size = { width = filled.width + 2 * style.padding; height = filled.height + 2 * style.padding } in
  Node ({ text; style; size }, children)

let rec place origin (Node ({ text; style; size }, children) : measured tree) : placed tree =
  let step (cursor, placed) (child : measured tree) =
    let size = (content child).size in
    let next =
      match style.direction with
      | Row -> { cursor with x = cursor.x + size.width + style.gap }
      | Column -> { cursor with y = cursor.y + size.height + style.gap }
    in
    next, place cursor child :: placed
  in
  let _, placed = List.fold_left step ({ x = origin.x + style.padding; y = origin.y + style.padding }, []) children in
  Node ({ text; style; size; origin }, List.rev placed)

let rec paint commands (Node (box, children)) =
  let commands =
    if box.text = "" then commands
    else
      { left = box.origin.x; top = box.origin.y; area = box.size.width * box.size.height; ink = box.style.colour }
      :: commands
  in
  List.fold_left paint commands children

let group classes children = Node ({ classes; text = "" }, children)
let label classes text = Node ({ classes; text }, [])

let card k =
  group ["card"] [
    label ["title"] (Printf.sprintf "Product %d" k);
    label [] (String.concat "" (List.init (1 + k mod 5) (fun _ -> "A few words about it. ")));
    group ["row"; "small"] [
      label ["muted"] (Printf.sprintf "%d reviews" (k * 7 mod 90));
      label [] "In stock";
      label ["title"] (Printf.sprintf "$%d" (k * 13 mod 200));
    ];
  ]

let section k =
  let row i = group ["row"] (List.init 3 (fun j -> card (k * 12 + i * 3 + j))) in
  group ["card"] (label ["title"; "muted"] (Printf.sprintf "Section %d" k) :: List.init 4 row)

let render page width = page |> cascade base_style |> measure width |> place { x = 0; y = 0 } |> paint []

let checksum sum commands =
  List.fold_left (fun sum c -> (sum * 31 + c.left + c.top * 3 + c.area + c.ink) mod 1_000_000_007) sum commands

let main n =
  let page = group [] (List.init 10 section) in
  let sum = ref 0 in
  for i = 0 to n - 1 do
    sum := checksum !sum (render page (400 + i mod 1200))
  done;
  !sum

let () = Printf.printf "%d\n" (main (int_of_string Sys.argv.(1)))
