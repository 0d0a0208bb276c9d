(* See copies.rk. Each shape is a type of its own. *)
type user = {id: int; name: string; mail: string; city: string; street: string; phone: string; age: int;
             score: int; roles: string list; language: string; zip: int; plan: string}
type ranked = {id: int; name: string; mail: string; city: string; street: string; phone: string; age: int;
               score: int; roles: string list; language: string; zip: int; plan: string; rank: int}
type public = {id: int; name: string; city: string; street: string; age: int;
               score: int; roles: string list; language: string; zip: int; plan: string; rank: int}

let user i : user =
  {id = i; name = "n" ^ string_of_int i; mail = "m" ^ string_of_int i; city = "c" ^ string_of_int (i mod 9);
   street = "s"; phone = "p"; age = i mod 70; score = i mod 13; roles = ["a"]; language = "en"; zip = i; plan = "free"}

let ranked k ({id; name; mail; city; street; phone; age; score; roles; language; zip; plan} : user) : ranked =
  {id; name; mail; city; street; phone; age; score; roles; language; zip; plan; rank = score * k mod 17}

let public ({id; name; city; street; age; score; roles; language; zip; plan; rank; _} : ranked) : public =
  {id; name; city; street; age; score; roles; language; zip; plan; rank}

let main n =
  let users = List.init 1000 user in
  let report sum k =
    users
    |> List.map (ranked k)
    |> List.filter (fun (u : ranked) -> u.rank > 3)
    |> List.map public
    |> List.fold_left (fun sum u -> (sum + u.rank + u.age + String.length u.city) mod 1_000_000_007) sum
  in
  List.fold_left report 0 (List.init n Fun.id)

let () = Printf.printf "%d\n" (main (int_of_string Sys.argv.(1)))
