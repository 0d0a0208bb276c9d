-- See trees.rk. A node is a table of three positions, which Lua reads faster than named fields.
local function build(depth, label)
  if depth == 0 then return false end
  return {build(depth - 1, label * 2), label, (build(depth - 1, label * 2 + 1))}
end

local function digest(tree)
  if not tree then return 1 end
  return ((digest(tree[1]) * 3 ~ tree[2]) + digest(tree[3])) & 0xfffffff
end

local function main(n)
  local old = build(n, 1)
  local sum = 0
  for depth = 4, n, 4 do
    for _ = 1, 24 << (n - depth) do
      sum = (sum * 31 + digest(build(depth, sum % 1000))) % 1000000007
    end
  end
  return sum + digest(old)
end

print(main(math.tointeger(arg[1])))
