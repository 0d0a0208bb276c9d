-- See select.rk. Lua does not inline, so the weight of a row is written out in the loop.
local function total(key, rows)
  local sum = 0
  for i = 1, #rows do
    local r = rows[i]
    sum = sum + (r.price * r.qty ~ key) + r.tax
  end
  return sum
end

local function rows(seed, extra)
  local result = {}
  for i = 0, 499 do
    local r = extra(i)
    r.price, r.qty, r.tax = (i * 37 + seed) % 997, (i + seed) % 89, i * seed % 23
    result[i + 1] = r
  end
  return result
end

local function main(n)
  local a = rows(1, function(_) return {} end)
  local b = rows(2, function(i) return {id = i} end)
  local c = rows(3, function(i) return {profit = i, zone = i} end)
  local d = rows(4, function(i) return {age = i, id = i, rank = i} end)
  local e = rows(5, function(i) return {name = "e", profit = i, rank = i, size = i} end)
  local f = rows(6, function(i) return {age = i, bin = i, id = i, open = true, zone = i} end)
  local g = rows(7, function(i) return {age = i, id = i, name = "g", profit = i, rank = i, weight = 0.5} end)
  local h = rows(8, function(i) return {age = i, bin = i, id = i, name = "h", open = false, size = i, zone = i} end)
  local sum = 0
  for i = 0, n - 1 do
    local key = sum % 65536
    local first = total(key, a) + total(key, b) + total(key, c) + total(key, d)
    local second = total(key, e) + total(key, f) + total(key, g) + total(key, h)
    sum = (sum * 31 + first + second + i) % 1000000007
  end
  return sum
end

print(main(math.tointeger(arg[1])))
