#V3.30 synthetic data: two seasons, two sexes, a fleet in tonnes, a fleet in numbers and a survey
2001 # first year
2004 # last year
2 # seasons
6 6
2 # subseasons
4 # month of spawning
2 # sexes
4 # oldest age
1 # areas
3 # fleets
1 -1 1 1 0 Trawl
1 -1 1 2 0 Sport
3 1 1 2 0 Survey
# catch
-999 1 1 50 0.01
2001 1 1 100 0.01
2001 2 1 20 0.01
2002 1 1 130 0.01
2004 2 1 90 0.01
2002 1 2 10 0.01
-9999 0 0 0 0
# indices
1 1 0 0
2 1 0 0
3 1 0 0
2001 10 3 500 0.2
2002 10 -3 1 1
2003 10 3 450 0.3
2004 10 3 420 0.25
-9999 1 1 1 1
1 # fleets with discards
1 1 0
2002 7 1 5 0.3
-9999 0 0 0 0
0 # mean body size
2 # length bins
5 10 60
1 # lengths
-1 0 0 0 0 0 1
-1 0 0 0 0 0 1
-1 0 0 0 0 0 1
3
20 30 40
2001 4 1 3 0 10 1 2 1 1 0 5
2001 10 1 0 0 30 5 5 0 9 9 9
2002 4 1 1 0 10 1 2 1 0 0 0
2002 4 2 0 0 10 0 4 0 0 0 0
-9999 0 0 0 0 0 0 0 0 0 0 0
3 # age bins
1 2 3
1 # ageing errors
-1 -1 -1 -1 -1
0.5 0.5 0.5 0.5 0.5
-1 0 0 0 0 0 1
-1 0 0 0 0 0 1
-1 0 0 0 1 1 1
1 # method for ranges of length
2003 10 3 3 0 1 -1 -1 40 6 3 1 4 5 1
2003 10 3 3 0 1 3 3 5 2 1 0 1 1 0
-9999 0 0 0 0 0 0 0 0 0 0 0 0 0 0
0 # size at age
0 # environment
0 # size frequencies
0 # tags
0 # morphs
0 # selectivity priors
999
