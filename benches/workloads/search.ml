(* See search.rk. *)
type game = {pile: int; turn: int; score: int; log: int list; name: string; round: int; stake: int; table: int}

let moves = [1; 2; 3; 5]

let play take game =
  {game with pile = game.pile - take; turn = 1 - game.turn; log = take :: game.log;
             score = game.score + (if game.turn = 0 then take else -take)}

let rec best game =
  if game.pile <= 0 then game.score + (match game.log with [] -> 0 | take :: _ -> take)
  else
    let values = List.map (fun take -> best (play take game)) moves in
    if game.turn = 0 then List.fold_left Int.max (-1000) values else List.fold_left Int.min 1000 values

let main n = best {pile = n; turn = 0; score = 0; log = []; name = "nim"; round = 1; stake = 2; table = 3}

let () = Printf.printf "%d\n" (main (int_of_string Sys.argv.(1)))
