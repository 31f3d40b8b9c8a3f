#V3.30 synthetic control file
0 # wtatage.ss
1 # growth patterns
1 # platoons
4 1 1 0 # distribution of recruits
1 1 1 0
1 # block patterns
1
2003 2004
1 # check of bounds
1 1 1 1 1
0 # type of M
1 # growth model
1 999 -999 0
0 # added to the sd of length
0 # pattern of CVs
2 # maturity by age
1 # first mature age
1 # fecundity
0 # hermaphroditism
2 # offsets
0.05 0.8 0.3456 -1.2 0.25 3 2 0 0 0 0 0 0 0 # M
5 30 20 0 0 0 -1 0 0 0 0 0 0 0 # L1
30 80 50 0 0 0 -1 0 0 0 0 0 0 0 # L2
0.1 0.9 0.4 0 0 0 -1 0 0 0 0 0 0 0 # K
0 1 0.1 0 0 0 -1 0 0 0 0 0 0 0
0 1 0.1 0 0 0 -1 0 0 0 0 0 0 0
0 1 1e-05 0 0 0 -1 0 0 0 0 0 0 0 # weight at length
0 4 3 0 0 0 -1 0 0 0 0 0 0 0
0 9 2 0 0 0 -1 0 0 0 0 0 0 0 # maturity
-9 0 -2 0 0 0 -1 0 0 0 0 0 0 0
0 3 1 0 0 0 -1 0 0 0 0 0 0 0 # fecundity
0 3 0 0 0 0 -1 0 0 0 0 0 0 0
-1 1 0 0 0 0 -1 0 0 0 0 0 0 0 # males
-1 1 0 0 0 0 -1 0 0 0 0 0 0 0
-1 1 -0.1 0 0 0 -1 0 0 0 0 0 0 0
-1 1 0 0 0 0 -1 0 0 0 0 0 0 0
-1 1 0 0 0 0 -1 0 0 0 0 0 0 0
-1 1 0 0 0 0 -1 0 0 0 0 0 0 0
0 1 1e-05 0 0 0 -1 0 0 0 0 0 0 0
0 4 3 0 0 0 -1 0 0 0 0 0 0 0
0 2 1 0 0 0 -1 0 0 0 0 0 0 0 # cohort growth
0 1 0.5 0 0 0 -1 0 0 0 0 0 0 0 # fraction female
0 0 0 0 0 0 0 0 0 0 # seasonal effects
3 0 0 # Beverton-Holt
3 20 7.654 0 0 0 1 0 0 0 0 0 0 0
0.2 1 0.7 0 0 0 -1 0 0 0 0 0 0 0
0 2 0.5 0 0 0 -1 0 0 0 0 0 0 0
-5 5 0 0 0 0 -1 0 0 0 0 0 0 0
0 0 0 0 0 0 -1 0 0 0 0 0 0 0
1 2002 2003 2 # deviations
0 # advanced options
0.2 -2001 # ballpark F
4 # F method
3
1 0.1 99
-9999 1 1
4
0 1 0.0987 0 0 0 1 # initial F
3 1 0 1 0 0 # catchability
-9999 0 0 0 0 0
-5 5 -0.693147 0 0 0 -1 0 0 0 0 0 0 0
0 1 0.05 0 0 0 -1 0 0 0 0 0 0 0
1 0 0 0 # selectivity by length
15 0 0 1
0 0 0 0
0 0 0 0 # and by age
0 0 0 0
17 0 0 3
15 55 31.234 0 0 0 2 0 0 0 0 0 0 0
1 20 5.888878 0 0 0 -1 0 0 0 0 0 0 0
-1002 3 -1000 0 0 0 -1 0 0 0 0 0 0 0
-1 1 0 0 0 0 -1 0 0 0 0 0 0 0
-5 9 0.4321 0 0 0 2 0 0 0 0 0 0 0
-5 9 0 0 0 0 -1 0 0 0 0 0 0 0
-5 5 0.876 0 1.8 6 2 0 0 0 0 0 0 0 # ln theta
0 # 2D-AR1
0 # tags
4 1 0.5 # variance adjustments
-9999 1 0
1 1 # last phase for lambdas, sd offset
5 3 1 0.25 1
-9999 1 1 1 1
0
999
