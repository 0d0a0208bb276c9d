(* See league.rk. *)
module Names = Map.Make (String)

type club = { id : int; name : string; town : string; strength : int; seats : int }
type score = { home_goals : int; away_goals : int }
type game = { home : string; away : string; game_round : int; score : score; game_crowd : int }
type side = { club : string; round : int; scored : int; conceded : int; crowd : int }
type goals = { goals_for : int; goals_against : int }
type row = { won : int; drawn : int; lost : int; goals : goals; tickets : int; unbeaten : int; best_run : int }
type standing = { row : row; club_name : string; club_town : string; points : int }

let group_by key items =
  let add item groups = Names.update (key item) (fun group -> Some (item :: Option.value group ~default:[])) groups in
  List.fold_right add items Names.empty

let towns =
  ["Ashford"; "Bridgewater"; "Carlow"; "Dunmore"; "Eastleigh"; "Fairview"; "Glenwood"; "Hull"; "Irvine"; "Kelso"]

let clubs =
  towns
  |> List.concat_map (fun town -> [town, town ^ " United"; town, town ^ " City"])
  |> List.mapi (fun id (town, name) -> { id; name; town; strength = 2 + id * 7 mod 4; seats = 8000 + id * 1500 })

let clubs_by_name = List.fold_left (fun map club -> Names.add club.name club map) Names.empty clubs

let play season home away =
  let luck = (season * 7919 + home.id * 613 + away.id * 211) * 48271 mod 65537 in
  {
    home = home.name;
    away = away.name;
    game_round = (home.id + away.id) mod 19 + (if home.id < away.id then 0 else 19);
    score = { home_goals = luck mod (home.strength + 1); away_goals = luck / 16 mod away.strength };
    game_crowd = home.seats * (50 + luck mod 50) / 100;
  }

let games season =
  clubs
  |> List.concat_map (fun home -> clubs |> List.filter (fun away -> away.id <> home.id) |> List.map (play season home))

let sides { home; away; game_round = round; score; game_crowd } = [
  { club = home; round; scored = score.home_goals; conceded = score.away_goals; crowd = game_crowd };
  { club = away; round; scored = score.away_goals; conceded = score.home_goals; crowd = 0 };
]

let no_games =
  { won = 0; drawn = 0; lost = 0; goals = { goals_for = 0; goals_against = 0 };
    tickets = 0; unbeaten = 0; best_run = 0 }

let add_game row side =
  let goals =
    { goals_for = row.goals.goals_for + side.scored; goals_against = row.goals.goals_against + side.conceded }
  in
  let row =
    if side.scored > side.conceded then { row with won = row.won + 1; unbeaten = row.unbeaten + 1 }
    else if side.scored = side.conceded then { row with drawn = row.drawn + 1; unbeaten = row.unbeaten + 1 }
    else { row with lost = row.lost + 1; unbeaten = 0 }
  in
  { row with goals; tickets = row.tickets + side.crowd; best_run = Int.max row.best_run row.unbeaten }

let standing (name, sides) =
  let club = Names.find name clubs_by_name in
  let row = sides |> List.stable_sort (fun a b -> Int.compare a.round b.round) |> List.fold_left add_game no_games in
  { row; club_name = name; club_town = club.town; points = 3 * row.won + row.drawn }

let table season =
  let rank s = -s.points, s.row.goals.goals_against - s.row.goals.goals_for, s.club_name in
  games season
  |> List.concat_map sides
  |> group_by (fun side -> side.club)
  |> Names.bindings
  |> List.map standing
  |> List.stable_sort (fun a b -> compare (rank a) (rank b))

let tickets_by_town rows =
  rows
  |> group_by (fun s -> s.club_town)
  |> Names.bindings
  |> List.map (fun (_, rows) -> List.fold_left (fun sum s -> sum + s.row.tickets) 0 rows)

let mix sum x = (sum * 31 + x) mod 1_000_000_007

let add_season sum season =
  let rows = table season in
  let marks = rows |> List.map (fun s -> s.points * 100 + s.row.lost + s.row.best_run + String.length s.club_name) in
  List.fold_left mix sum (marks @ tickets_by_town rows)

let main n =
  let sum = ref 0 in
  for season = 0 to n - 1 do
    sum := add_season !sum season
  done;
  !sum

let () = Printf.printf "%d\n" (main (int_of_string Sys.argv.(1)))
