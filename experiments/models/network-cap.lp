\ Written by scripts/example_network.py cap
Minimize
 cost:
  + 60 Generator_p(0,gas) + 35 Generator_p(0,coal)
  + 60 Generator_p(1,gas) + 35 Generator_p(1,coal)
  + 60 Generator_p(2,gas) + 35 Generator_p(2,coal)
  + 60 Generator_p(3,gas) + 35 Generator_p(3,coal)
  + 60 Generator_p(4,gas) + 35 Generator_p(4,coal)
  + 60 Generator_p(5,gas) + 35 Generator_p(5,coal)
  + 60 Generator_p(6,gas) + 35 Generator_p(6,coal)
  + 60 Generator_p(7,gas) + 35 Generator_p(7,coal)
  + 60 Generator_p(8,gas) + 35 Generator_p(8,coal)
  + 60 Generator_p(9,gas) + 35 Generator_p(9,coal)
  + 60 Generator_p(10,gas) + 35 Generator_p(10,coal)
  + 60 Generator_p(11,gas) + 35 Generator_p(11,coal)
  + 60 Generator_p(12,gas) + 35 Generator_p(12,coal)
  + 60 Generator_p(13,gas) + 35 Generator_p(13,coal)
  + 60 Generator_p(14,gas) + 35 Generator_p(14,coal)
  + 60 Generator_p(15,gas) + 35 Generator_p(15,coal)
  + 60 Generator_p(16,gas) + 35 Generator_p(16,coal)
  + 60 Generator_p(17,gas) + 35 Generator_p(17,coal)
  + 60 Generator_p(18,gas) + 35 Generator_p(18,coal)
  + 60 Generator_p(19,gas) + 35 Generator_p(19,coal)
  + 60 Generator_p(20,gas) + 35 Generator_p(20,coal)
  + 60 Generator_p(21,gas) + 35 Generator_p(21,coal)
  + 60 Generator_p(22,gas) + 35 Generator_p(22,coal)
  + 60 Generator_p(23,gas) + 35 Generator_p(23,coal)
  + 60 Generator_p(24,gas) + 35 Generator_p(24,coal)
  + 60 Generator_p(25,gas) + 35 Generator_p(25,coal)
  + 60 Generator_p(26,gas) + 35 Generator_p(26,coal)
  + 60 Generator_p(27,gas) + 35 Generator_p(27,coal)
  + 60 Generator_p(28,gas) + 35 Generator_p(28,coal)
  + 60 Generator_p(29,gas) + 35 Generator_p(29,coal)
  + 60 Generator_p(30,gas) + 35 Generator_p(30,coal)
  + 60 Generator_p(31,gas) + 35 Generator_p(31,coal)
  + 60 Generator_p(32,gas) + 35 Generator_p(32,coal)
  + 60 Generator_p(33,gas) + 35 Generator_p(33,coal)
  + 60 Generator_p(34,gas) + 35 Generator_p(34,coal)
  + 60 Generator_p(35,gas) + 35 Generator_p(35,coal)
  + 60 Generator_p(36,gas) + 35 Generator_p(36,coal)
  + 60 Generator_p(37,gas) + 35 Generator_p(37,coal)
  + 60 Generator_p(38,gas) + 35 Generator_p(38,coal)
  + 60 Generator_p(39,gas) + 35 Generator_p(39,coal)
  + 60 Generator_p(40,gas) + 35 Generator_p(40,coal)
  + 60 Generator_p(41,gas) + 35 Generator_p(41,coal)
  + 60 Generator_p(42,gas) + 35 Generator_p(42,coal)
  + 60 Generator_p(43,gas) + 35 Generator_p(43,coal)
  + 60 Generator_p(44,gas) + 35 Generator_p(44,coal)
  + 60 Generator_p(45,gas) + 35 Generator_p(45,coal)
  + 60 Generator_p(46,gas) + 35 Generator_p(46,coal)
  + 60 Generator_p(47,gas) + 35 Generator_p(47,coal)
Subject To
 Generator_fix_p_upper(0,gas): Generator_p(0,gas) <= 550
 Generator_fix_p_upper(0,coal): Generator_p(0,coal) <= 400
 Generator_fix_p_upper(0,wind): Generator_p(0,wind) <= 110
 Bus_nodal_balance(0): Generator_p(0,gas) + Generator_p(0,coal) + Generator_p(0,wind) = 360
 Generator_fix_p_upper(1,gas): Generator_p(1,gas) <= 550
 Generator_fix_p_upper(1,coal): Generator_p(1,coal) <= 400
 Generator_fix_p_upper(1,wind): Generator_p(1,wind) <= 124
 Bus_nodal_balance(1): Generator_p(1,gas) + Generator_p(1,coal) + Generator_p(1,wind) = 366
 Generator_fix_p_upper(2,gas): Generator_p(2,gas) <= 550
 Generator_fix_p_upper(2,coal): Generator_p(2,coal) <= 400
 Generator_fix_p_upper(2,wind): Generator_p(2,wind) <= 137
 Bus_nodal_balance(2): Generator_p(2,gas) + Generator_p(2,coal) + Generator_p(2,wind) = 382
 Generator_fix_p_upper(3,gas): Generator_p(3,gas) <= 550
 Generator_fix_p_upper(3,coal): Generator_p(3,coal) <= 400
 Generator_fix_p_upper(3,wind): Generator_p(3,wind) <= 150
 Bus_nodal_balance(3): Generator_p(3,gas) + Generator_p(3,coal) + Generator_p(3,wind) = 408
 Generator_fix_p_upper(4,gas): Generator_p(4,gas) <= 550
 Generator_fix_p_upper(4,coal): Generator_p(4,coal) <= 400
 Generator_fix_p_upper(4,wind): Generator_p(4,wind) <= 160
 Bus_nodal_balance(4): Generator_p(4,gas) + Generator_p(4,coal) + Generator_p(4,wind) = 442
 Generator_fix_p_upper(5,gas): Generator_p(5,gas) <= 550
 Generator_fix_p_upper(5,coal): Generator_p(5,coal) <= 400
 Generator_fix_p_upper(5,wind): Generator_p(5,wind) <= 169
 Bus_nodal_balance(5): Generator_p(5,gas) + Generator_p(5,coal) + Generator_p(5,wind) = 481
 Generator_fix_p_upper(6,gas): Generator_p(6,gas) <= 550
 Generator_fix_p_upper(6,coal): Generator_p(6,coal) <= 400
 Generator_fix_p_upper(6,wind): Generator_p(6,wind) <= 175
 Bus_nodal_balance(6): Generator_p(6,gas) + Generator_p(6,coal) + Generator_p(6,wind) = 523
 Generator_fix_p_upper(7,gas): Generator_p(7,gas) <= 550
 Generator_fix_p_upper(7,coal): Generator_p(7,coal) <= 400
 Generator_fix_p_upper(7,wind): Generator_p(7,wind) <= 179
 Bus_nodal_balance(7): Generator_p(7,gas) + Generator_p(7,coal) + Generator_p(7,wind) = 565
 Generator_fix_p_upper(8,gas): Generator_p(8,gas) <= 550
 Generator_fix_p_upper(8,coal): Generator_p(8,coal) <= 400
 Generator_fix_p_upper(8,wind): Generator_p(8,wind) <= 180
 Bus_nodal_balance(8): Generator_p(8,gas) + Generator_p(8,coal) + Generator_p(8,wind) = 604
 Generator_fix_p_upper(9,gas): Generator_p(9,gas) <= 550
 Generator_fix_p_upper(9,coal): Generator_p(9,coal) <= 400
 Generator_fix_p_upper(9,wind): Generator_p(9,wind) <= 178
 Bus_nodal_balance(9): Generator_p(9,gas) + Generator_p(9,coal) + Generator_p(9,wind) = 638
 Generator_fix_p_upper(10,gas): Generator_p(10,gas) <= 550
 Generator_fix_p_upper(10,coal): Generator_p(10,coal) <= 400
 Generator_fix_p_upper(10,wind): Generator_p(10,wind) <= 174
 Bus_nodal_balance(10): Generator_p(10,gas) + Generator_p(10,coal) + Generator_p(10,wind) = 664
 Generator_fix_p_upper(11,gas): Generator_p(11,gas) <= 550
 Generator_fix_p_upper(11,coal): Generator_p(11,coal) <= 400
 Generator_fix_p_upper(11,wind): Generator_p(11,wind) <= 167
 Bus_nodal_balance(11): Generator_p(11,gas) + Generator_p(11,coal) + Generator_p(11,wind) = 680
 Generator_fix_p_upper(12,gas): Generator_p(12,gas) <= 550
 Generator_fix_p_upper(12,coal): Generator_p(12,coal) <= 400
 Generator_fix_p_upper(12,wind): Generator_p(12,wind) <= 157
 Bus_nodal_balance(12): Generator_p(12,gas) + Generator_p(12,coal) + Generator_p(12,wind) = 686
 Generator_fix_p_upper(13,gas): Generator_p(13,gas) <= 550
 Generator_fix_p_upper(13,coal): Generator_p(13,coal) <= 400
 Generator_fix_p_upper(13,wind): Generator_p(13,wind) <= 146
 Bus_nodal_balance(13): Generator_p(13,gas) + Generator_p(13,coal) + Generator_p(13,wind) = 681
 Generator_fix_p_upper(14,gas): Generator_p(14,gas) <= 550
 Generator_fix_p_upper(14,coal): Generator_p(14,coal) <= 400
 Generator_fix_p_upper(14,wind): Generator_p(14,wind) <= 133
 Bus_nodal_balance(14): Generator_p(14,gas) + Generator_p(14,coal) + Generator_p(14,wind) = 666
 Generator_fix_p_upper(15,gas): Generator_p(15,gas) <= 550
 Generator_fix_p_upper(15,coal): Generator_p(15,coal) <= 400
 Generator_fix_p_upper(15,wind): Generator_p(15,wind) <= 120
 Bus_nodal_balance(15): Generator_p(15,gas) + Generator_p(15,coal) + Generator_p(15,wind) = 641
 Generator_fix_p_upper(16,gas): Generator_p(16,gas) <= 550
 Generator_fix_p_upper(16,coal): Generator_p(16,coal) <= 400
 Generator_fix_p_upper(16,wind): Generator_p(16,wind) <= 106
 Bus_nodal_balance(16): Generator_p(16,gas) + Generator_p(16,coal) + Generator_p(16,wind) = 608
 Generator_fix_p_upper(17,gas): Generator_p(17,gas) <= 550
 Generator_fix_p_upper(17,coal): Generator_p(17,coal) <= 400
 Generator_fix_p_upper(17,wind): Generator_p(17,wind) <= 92
 Bus_nodal_balance(17): Generator_p(17,gas) + Generator_p(17,coal) + Generator_p(17,wind) = 570
 Generator_fix_p_upper(18,gas): Generator_p(18,gas) <= 550
 Generator_fix_p_upper(18,coal): Generator_p(18,coal) <= 400
 Generator_fix_p_upper(18,wind): Generator_p(18,wind) <= 79
 Bus_nodal_balance(18): Generator_p(18,gas) + Generator_p(18,coal) + Generator_p(18,wind) = 529
 Generator_fix_p_upper(19,gas): Generator_p(19,gas) <= 550
 Generator_fix_p_upper(19,coal): Generator_p(19,coal) <= 400
 Generator_fix_p_upper(19,wind): Generator_p(19,wind) <= 67
 Bus_nodal_balance(19): Generator_p(19,gas) + Generator_p(19,coal) + Generator_p(19,wind) = 488
 Generator_fix_p_upper(20,gas): Generator_p(20,gas) <= 550
 Generator_fix_p_upper(20,coal): Generator_p(20,coal) <= 400
 Generator_fix_p_upper(20,wind): Generator_p(20,wind) <= 57
 Bus_nodal_balance(20): Generator_p(20,gas) + Generator_p(20,coal) + Generator_p(20,wind) = 450
 Generator_fix_p_upper(21,gas): Generator_p(21,gas) <= 550
 Generator_fix_p_upper(21,coal): Generator_p(21,coal) <= 400
 Generator_fix_p_upper(21,wind): Generator_p(21,wind) <= 49
 Bus_nodal_balance(21): Generator_p(21,gas) + Generator_p(21,coal) + Generator_p(21,wind) = 417
 Generator_fix_p_upper(22,gas): Generator_p(22,gas) <= 550
 Generator_fix_p_upper(22,coal): Generator_p(22,coal) <= 400
 Generator_fix_p_upper(22,wind): Generator_p(22,wind) <= 43
 Bus_nodal_balance(22): Generator_p(22,gas) + Generator_p(22,coal) + Generator_p(22,wind) = 392
 Generator_fix_p_upper(23,gas): Generator_p(23,gas) <= 550
 Generator_fix_p_upper(23,coal): Generator_p(23,coal) <= 400
 Generator_fix_p_upper(23,wind): Generator_p(23,wind) <= 40
 Bus_nodal_balance(23): Generator_p(23,gas) + Generator_p(23,coal) + Generator_p(23,wind) = 377
 Generator_fix_p_upper(24,gas): Generator_p(24,gas) <= 550
 Generator_fix_p_upper(24,coal): Generator_p(24,coal) <= 400
 Generator_fix_p_upper(24,wind): Generator_p(24,wind) <= 40
 Bus_nodal_balance(24): Generator_p(24,gas) + Generator_p(24,coal) + Generator_p(24,wind) = 372
 Generator_fix_p_upper(25,gas): Generator_p(25,gas) <= 550
 Generator_fix_p_upper(25,coal): Generator_p(25,coal) <= 400
 Generator_fix_p_upper(25,wind): Generator_p(25,wind) <= 43
 Bus_nodal_balance(25): Generator_p(25,gas) + Generator_p(25,coal) + Generator_p(25,wind) = 378
 Generator_fix_p_upper(26,gas): Generator_p(26,gas) <= 550
 Generator_fix_p_upper(26,coal): Generator_p(26,coal) <= 400
 Generator_fix_p_upper(26,wind): Generator_p(26,wind) <= 48
 Bus_nodal_balance(26): Generator_p(26,gas) + Generator_p(26,coal) + Generator_p(26,wind) = 394
 Generator_fix_p_upper(27,gas): Generator_p(27,gas) <= 550
 Generator_fix_p_upper(27,coal): Generator_p(27,coal) <= 400
 Generator_fix_p_upper(27,wind): Generator_p(27,wind) <= 56
 Bus_nodal_balance(27): Generator_p(27,gas) + Generator_p(27,coal) + Generator_p(27,wind) = 420
 Generator_fix_p_upper(28,gas): Generator_p(28,gas) <= 550
 Generator_fix_p_upper(28,coal): Generator_p(28,coal) <= 400
 Generator_fix_p_upper(28,wind): Generator_p(28,wind) <= 66
 Bus_nodal_balance(28): Generator_p(28,gas) + Generator_p(28,coal) + Generator_p(28,wind) = 454
 Generator_fix_p_upper(29,gas): Generator_p(29,gas) <= 550
 Generator_fix_p_upper(29,coal): Generator_p(29,coal) <= 400
 Generator_fix_p_upper(29,wind): Generator_p(29,wind) <= 77
 Bus_nodal_balance(29): Generator_p(29,gas) + Generator_p(29,coal) + Generator_p(29,wind) = 493
 Generator_fix_p_upper(30,gas): Generator_p(30,gas) <= 550
 Generator_fix_p_upper(30,coal): Generator_p(30,coal) <= 400
 Generator_fix_p_upper(30,wind): Generator_p(30,wind) <= 90
 Bus_nodal_balance(30): Generator_p(30,gas) + Generator_p(30,coal) + Generator_p(30,wind) = 535
 Generator_fix_p_upper(31,gas): Generator_p(31,gas) <= 550
 Generator_fix_p_upper(31,coal): Generator_p(31,coal) <= 400
 Generator_fix_p_upper(31,wind): Generator_p(31,wind) <= 104
 Bus_nodal_balance(31): Generator_p(31,gas) + Generator_p(31,coal) + Generator_p(31,wind) = 577
 Generator_fix_p_upper(32,gas): Generator_p(32,gas) <= 550
 Generator_fix_p_upper(32,coal): Generator_p(32,coal) <= 400
 Generator_fix_p_upper(32,wind): Generator_p(32,wind) <= 118
 Bus_nodal_balance(32): Generator_p(32,gas) + Generator_p(32,coal) + Generator_p(32,wind) = 616
 Generator_fix_p_upper(33,gas): Generator_p(33,gas) <= 550
 Generator_fix_p_upper(33,coal): Generator_p(33,coal) <= 400
 Generator_fix_p_upper(33,wind): Generator_p(33,wind) <= 132
 Bus_nodal_balance(33): Generator_p(33,gas) + Generator_p(33,coal) + Generator_p(33,wind) = 650
 Generator_fix_p_upper(34,gas): Generator_p(34,gas) <= 550
 Generator_fix_p_upper(34,coal): Generator_p(34,coal) <= 400
 Generator_fix_p_upper(34,wind): Generator_p(34,wind) <= 145
 Bus_nodal_balance(34): Generator_p(34,gas) + Generator_p(34,coal) + Generator_p(34,wind) = 676
 Generator_fix_p_upper(35,gas): Generator_p(35,gas) <= 550
 Generator_fix_p_upper(35,coal): Generator_p(35,coal) <= 400
 Generator_fix_p_upper(35,wind): Generator_p(35,wind) <= 156
 Bus_nodal_balance(35): Generator_p(35,gas) + Generator_p(35,coal) + Generator_p(35,wind) = 692
 Generator_fix_p_upper(36,gas): Generator_p(36,gas) <= 550
 Generator_fix_p_upper(36,coal): Generator_p(36,coal) <= 400
 Generator_fix_p_upper(36,wind): Generator_p(36,wind) <= 166
 Bus_nodal_balance(36): Generator_p(36,gas) + Generator_p(36,coal) + Generator_p(36,wind) = 698
 Generator_fix_p_upper(37,gas): Generator_p(37,gas) <= 550
 Generator_fix_p_upper(37,coal): Generator_p(37,coal) <= 400
 Generator_fix_p_upper(37,wind): Generator_p(37,wind) <= 173
 Bus_nodal_balance(37): Generator_p(37,gas) + Generator_p(37,coal) + Generator_p(37,wind) = 693
 Generator_fix_p_upper(38,gas): Generator_p(38,gas) <= 550
 Generator_fix_p_upper(38,coal): Generator_p(38,coal) <= 400
 Generator_fix_p_upper(38,wind): Generator_p(38,wind) <= 178
 Bus_nodal_balance(38): Generator_p(38,gas) + Generator_p(38,coal) + Generator_p(38,wind) = 678
 Generator_fix_p_upper(39,gas): Generator_p(39,gas) <= 550
 Generator_fix_p_upper(39,coal): Generator_p(39,coal) <= 400
 Generator_fix_p_upper(39,wind): Generator_p(39,wind) <= 180
 Bus_nodal_balance(39): Generator_p(39,gas) + Generator_p(39,coal) + Generator_p(39,wind) = 653
 Generator_fix_p_upper(40,gas): Generator_p(40,gas) <= 550
 Generator_fix_p_upper(40,coal): Generator_p(40,coal) <= 400
 Generator_fix_p_upper(40,wind): Generator_p(40,wind) <= 179
 Bus_nodal_balance(40): Generator_p(40,gas) + Generator_p(40,coal) + Generator_p(40,wind) = 620
 Generator_fix_p_upper(41,gas): Generator_p(41,gas) <= 550
 Generator_fix_p_upper(41,coal): Generator_p(41,coal) <= 400
 Generator_fix_p_upper(41,wind): Generator_p(41,wind) <= 176
 Bus_nodal_balance(41): Generator_p(41,gas) + Generator_p(41,coal) + Generator_p(41,wind) = 582
 Generator_fix_p_upper(42,gas): Generator_p(42,gas) <= 550
 Generator_fix_p_upper(42,coal): Generator_p(42,coal) <= 400
 Generator_fix_p_upper(42,wind): Generator_p(42,wind) <= 170
 Bus_nodal_balance(42): Generator_p(42,gas) + Generator_p(42,coal) + Generator_p(42,wind) = 541
 Generator_fix_p_upper(43,gas): Generator_p(43,gas) <= 550
 Generator_fix_p_upper(43,coal): Generator_p(43,coal) <= 400
 Generator_fix_p_upper(43,wind): Generator_p(43,wind) <= 161
 Bus_nodal_balance(43): Generator_p(43,gas) + Generator_p(43,coal) + Generator_p(43,wind) = 500
 Generator_fix_p_upper(44,gas): Generator_p(44,gas) <= 550
 Generator_fix_p_upper(44,coal): Generator_p(44,coal) <= 400
 Generator_fix_p_upper(44,wind): Generator_p(44,wind) <= 151
 Bus_nodal_balance(44): Generator_p(44,gas) + Generator_p(44,coal) + Generator_p(44,wind) = 462
 Generator_fix_p_upper(45,gas): Generator_p(45,gas) <= 550
 Generator_fix_p_upper(45,coal): Generator_p(45,coal) <= 400
 Generator_fix_p_upper(45,wind): Generator_p(45,wind) <= 139
 Bus_nodal_balance(45): Generator_p(45,gas) + Generator_p(45,coal) + Generator_p(45,wind) = 429
 Generator_fix_p_upper(46,gas): Generator_p(46,gas) <= 550
 Generator_fix_p_upper(46,coal): Generator_p(46,coal) <= 400
 Generator_fix_p_upper(46,wind): Generator_p(46,wind) <= 126
 Bus_nodal_balance(46): Generator_p(46,gas) + Generator_p(46,coal) + Generator_p(46,wind) = 404
 Generator_fix_p_upper(47,gas): Generator_p(47,gas) <= 550
 Generator_fix_p_upper(47,coal): Generator_p(47,coal) <= 400
 Generator_fix_p_upper(47,wind): Generator_p(47,wind) <= 112
 Bus_nodal_balance(47): Generator_p(47,gas) + Generator_p(47,coal) + Generator_p(47,wind) = 389
 GlobalConstraint_co2_limit:
  + 0.4 Generator_p(0,gas) + 0.9 Generator_p(0,coal)
  + 0.4 Generator_p(1,gas) + 0.9 Generator_p(1,coal)
  + 0.4 Generator_p(2,gas) + 0.9 Generator_p(2,coal)
  + 0.4 Generator_p(3,gas) + 0.9 Generator_p(3,coal)
  + 0.4 Generator_p(4,gas) + 0.9 Generator_p(4,coal)
  + 0.4 Generator_p(5,gas) + 0.9 Generator_p(5,coal)
  + 0.4 Generator_p(6,gas) + 0.9 Generator_p(6,coal)
  + 0.4 Generator_p(7,gas) + 0.9 Generator_p(7,coal)
  + 0.4 Generator_p(8,gas) + 0.9 Generator_p(8,coal)
  + 0.4 Generator_p(9,gas) + 0.9 Generator_p(9,coal)
  + 0.4 Generator_p(10,gas) + 0.9 Generator_p(10,coal)
  + 0.4 Generator_p(11,gas) + 0.9 Generator_p(11,coal)
  + 0.4 Generator_p(12,gas) + 0.9 Generator_p(12,coal)
  + 0.4 Generator_p(13,gas) + 0.9 Generator_p(13,coal)
  + 0.4 Generator_p(14,gas) + 0.9 Generator_p(14,coal)
  + 0.4 Generator_p(15,gas) + 0.9 Generator_p(15,coal)
  + 0.4 Generator_p(16,gas) + 0.9 Generator_p(16,coal)
  + 0.4 Generator_p(17,gas) + 0.9 Generator_p(17,coal)
  + 0.4 Generator_p(18,gas) + 0.9 Generator_p(18,coal)
  + 0.4 Generator_p(19,gas) + 0.9 Generator_p(19,coal)
  + 0.4 Generator_p(20,gas) + 0.9 Generator_p(20,coal)
  + 0.4 Generator_p(21,gas) + 0.9 Generator_p(21,coal)
  + 0.4 Generator_p(22,gas) + 0.9 Generator_p(22,coal)
  + 0.4 Generator_p(23,gas) + 0.9 Generator_p(23,coal)
  + 0.4 Generator_p(24,gas) + 0.9 Generator_p(24,coal)
  + 0.4 Generator_p(25,gas) + 0.9 Generator_p(25,coal)
  + 0.4 Generator_p(26,gas) + 0.9 Generator_p(26,coal)
  + 0.4 Generator_p(27,gas) + 0.9 Generator_p(27,coal)
  + 0.4 Generator_p(28,gas) + 0.9 Generator_p(28,coal)
  + 0.4 Generator_p(29,gas) + 0.9 Generator_p(29,coal)
  + 0.4 Generator_p(30,gas) + 0.9 Generator_p(30,coal)
  + 0.4 Generator_p(31,gas) + 0.9 Generator_p(31,coal)
  + 0.4 Generator_p(32,gas) + 0.9 Generator_p(32,coal)
  + 0.4 Generator_p(33,gas) + 0.9 Generator_p(33,coal)
  + 0.4 Generator_p(34,gas) + 0.9 Generator_p(34,coal)
  + 0.4 Generator_p(35,gas) + 0.9 Generator_p(35,coal)
  + 0.4 Generator_p(36,gas) + 0.9 Generator_p(36,coal)
  + 0.4 Generator_p(37,gas) + 0.9 Generator_p(37,coal)
  + 0.4 Generator_p(38,gas) + 0.9 Generator_p(38,coal)
  + 0.4 Generator_p(39,gas) + 0.9 Generator_p(39,coal)
  + 0.4 Generator_p(40,gas) + 0.9 Generator_p(40,coal)
  + 0.4 Generator_p(41,gas) + 0.9 Generator_p(41,coal)
  + 0.4 Generator_p(42,gas) + 0.9 Generator_p(42,coal)
  + 0.4 Generator_p(43,gas) + 0.9 Generator_p(43,coal)
  + 0.4 Generator_p(44,gas) + 0.9 Generator_p(44,coal)
  + 0.4 Generator_p(45,gas) + 0.9 Generator_p(45,coal)
  + 0.4 Generator_p(46,gas) + 0.9 Generator_p(46,coal)
  + 0.4 Generator_p(47,gas) + 0.9 Generator_p(47,coal)
  <= 1800
End
