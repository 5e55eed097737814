Creator "a test"
graph [
  directed 1
  node [ id 0 label "season" graphics [ x 100 y 40 ] ]
  node [ id 1 label "r&#97;in" ]
  node [ id 2 name "grass" ]
  edge [ source 0 target 1 ]
  edge [ source 0 target 2 ]
  edge [ source 1 target 2 ]
]
