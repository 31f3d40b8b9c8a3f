#V3.30 synthetic starter file, cut short after what the importer reads
data.ss
control.ss
0 # values from the control file
3.30
